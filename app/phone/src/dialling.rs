//! Calls that are about to start: placed, answered, or asked for by a transfer. Each waits for its
//! media ports, and a number may wait to learn which country it is dialled in.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use sip_core::dial::Dialled;
use sip_core::sdp::Ports;
use sip_core::ua::{CallClass, CommandError, DialOptions, End, Target, UserAgent};

use crate::accounts::{Account, Accounts};
use crate::call::Call;
use crate::calls::Calls;
use crate::context::Context;
use crate::effect::Effect;
use crate::input::RequestId;
use crate::post_dial::PostDial;
use crate::reservations::Reservations;
use crate::rules::rewrite;
use mayday_model::phone::report::Event;
use mayday_model::phone::state::{self, Emergency, Phase, State};
use mayday_model::phone::{CallId, Dial, Notice, Tester};
use mayday_model::settings;

/// How long after the start a short number waits to learn which country it is dialled in.
const COUNTRY_WAIT: Duration = Duration::from_secs(1);
const LONGEST_EMERGENCY_NUMBER: usize = 7;
/// How long a call waits for STUN and TURN servers. What comes later is still used.
const GATHERING: Duration = Duration::from_millis(600);
const GATHERING_IN_EMERGENCY: Duration = Duration::from_millis(200);
/// How much later than it should an answer about ports may come, on a busy machine.
const PORTS_GRACE: Duration = Duration::from_millis(300);
/// What an offer names where there is no port to name (RFC 863).
const DISCARD: u16 = 9;

pub(super) enum Intent {
    Place(Target, Box<Dial>),
    /// The caller hears no ringing until we make an offer.
    Ring(CallId),
    Answer(CallId),
    /// The far end of this call has asked us to call that address.
    FollowTransfer(CallId, String),
}

/// What waits for ports.
pub(super) enum Wait {
    Start(Intent),
    /// A call that must be answered in a 183 before it may ring.
    Reserve(sip_core::ua::CallId),
}

struct PortRequest {
    wait: Wait,
    /// STUN or TURN servers are being asked.
    gathers: bool,
    deadline: Instant,
}

#[derive(Default)]
pub(super) struct Dialling {
    early: Option<Dial>,
    waiting: BTreeMap<RequestId, PortRequest>,
    last_request_id: RequestId,
    pub(super) reservations: Reservations,
}

impl Dialling {
    /// `country_pending` says that further emergency numbers may be about to become known.
    pub(super) fn dial(
        &mut self,
        cx: &mut Context,
        accounts: &Accounts,
        state: &State,
        dial: Dial,
        country_pending: bool,
    ) -> Result<(), Notice> {
        let target =
            state.classify(&dial.text, dial.account.as_deref()).map_err(Notice::BadTarget)?;
        let is_short =
            matches!(&target, Target::Number(number) if number.len() <= LONGEST_EMERGENCY_NUMBER);
        if is_short && country_pending && self.early.is_none() && cx.uptime() < COUNTRY_WAIT {
            self.early = Some(dial);
            return Ok(());
        }
        let account = accounts.get(dial.account.as_deref());
        // The provider's test number is a test however it is dialled, and carries the location.
        let target = match account {
            Some(account) => target.or_test(account.stored.test_number.as_deref(), &account.sip),
            None => target,
        };
        let target = match account.filter(|_| !dial.as_typed) {
            Some(account) => rewrite(target, account),
            None => target,
        };
        self.place(cx, account, state, target, dial)
    }

    pub(super) fn test_call(
        &mut self,
        cx: &mut Context,
        account: Option<&Account>,
        state: &State,
    ) -> Result<(), Notice> {
        let account = account.ok_or(Notice::Refused(CommandError::NoAccount))?;
        let target = Target::test(account.stored.test_number.as_deref(), &account.sip);
        // Whatever a redial of this text does, it is no more than a test.
        let text = target.service().map(|service| service.urn().to_owned()).unwrap_or_default();
        let dial = Dial { account: Some(account.sip.name.clone()), ..Dial::new(text) };
        self.place(cx, Some(account), state, target, dial)
    }

    fn place(
        &mut self,
        cx: &mut Context,
        account: Option<&Account>,
        state: &State,
        target: Target,
        dial: Dial,
    ) -> Result<(), Notice> {
        if state.emergency_call().is_some() {
            return Err(Notice::Refused(CommandError::Emergency));
        }
        if target.service().is_some() {
            cx.ask(Effect::RefreshLocation);
        }
        let urgent = target.service().is_some();
        self.begin(cx, account, Wait::Start(Intent::Place(target, Box::new(dial))), urgent);
        Ok(())
    }

    pub(super) fn begin(
        &mut self,
        cx: &mut Context,
        account: Option<&Account>,
        wait: Wait,
        urgent: bool,
    ) {
        let patience = if urgent { GATHERING_IN_EMERGENCY } else { GATHERING };
        let stored = account.map(|account| &account.stored).filter(|it| it.has_ice_server());
        let gather = stored.map(|stored| (Box::new(stored.clone()), patience));
        self.ask_for_ports(cx, wait, gather);
    }

    fn ask_for_ports(
        &mut self,
        cx: &mut Context,
        wait: Wait,
        gather: Option<(Box<settings::Account>, Duration)>,
    ) {
        self.last_request_id = self.last_request_id.saturating_add(1);
        let patience = gather.as_ref().map(|(_, patience)| *patience);
        let deadline = cx.now.instant + patience.unwrap_or_default() + PORTS_GRACE;
        let request = PortRequest { wait, gathers: gather.is_some(), deadline };
        self.waiting.insert(self.last_request_id, request);
        cx.ask(Effect::BindPorts { request_id: self.last_request_id, gather });
    }

    /// Gives up on overdue gathering, and asks for fresh ports without it, since the task still
    /// holds the first ones. Returns a request that has had no answer even so.
    pub(super) fn advance(&mut self, cx: &mut Context) -> Option<RequestId> {
        let is_stuck = |_: &RequestId, it: &mut PortRequest| it.gathers && cx.due(it.deadline);
        for (_, request) in Vec::from_iter(self.waiting.extract_if(.., is_stuck)) {
            tracing::warn!("gathering has not ended in time, so the call goes on without it");
            self.ask_for_ports(cx, request.wait, None);
        }
        self.waiting
            .iter()
            .find(|(_, request)| cx.due(request.deadline))
            .map(|(request_id, _)| *request_id)
    }

    /// The number that was waiting for the country, once that is known or too late.
    pub(super) fn take_early(&mut self, cx: &mut Context, country_pending: bool) -> Option<Dial> {
        self.early.take_if(|_| !country_pending || cx.due(cx.started + COUNTRY_WAIT))
    }

    pub(super) fn take(&mut self, request_id: RequestId) -> Option<Wait> {
        self.waiting.remove(&request_id).map(|request| request.wait)
    }
}

/// What starting a call needs.
pub(super) struct CallStarter<'a> {
    pub(super) cx: &'a mut Context,
    pub(super) agent: &'a mut UserAgent,
    pub(super) calls: &'a mut Calls,
    pub(super) accounts: &'a Accounts,
    pub(super) trial: bool,
    pub(super) has_window: bool,
}

impl CallStarter<'_> {
    /// Gives the call that the ports are for, unless its reason has gone meanwhile.
    pub(super) fn start(
        mut self,
        intent: Intent,
        ports: Result<Ports, String>,
    ) -> Result<Option<CallId>, Notice> {
        let is_vital = match &intent {
            Intent::Place(target, _) => CallClass::of(target.service()).policy().is_vital,
            Intent::Answer(id) | Intent::FollowTransfer(id, _) => {
                self.calls.get(*id).is_some_and(|call| call.shown.policy().is_vital)
            }
            Intent::Ring(_) => false,
        };
        let ports = match ports {
            Ok(ports) => ports,
            // A call with no sound still brings the location and a number to call back.
            Err(_) if is_vital => Ports::new(DISCARD, DISCARD),
            Err(cause) => return Err(Notice::NoPorts(cause)),
        };
        match intent {
            Intent::Place(target, dial) => self.place(&target, *dial, ports).map(Some),
            Intent::Ring(id) => {
                Ok(self.calls.get(id).filter(|it| it.ports.is_none()).map(|call| {
                    self.agent.ring(self.cx.now.instant, call.sip, ports);
                    id
                }))
            }
            Intent::Answer(call) => Ok(self.answer(call, ports)),
            Intent::FollowTransfer(first, to) => Ok(self.follow_transfer(first, to, ports)),
        }
    }

    fn place(&mut self, target: &Target, dial: Dial, ports: Ports) -> Result<CallId, Notice> {
        let now = self.cx.now;
        let account = self.accounts.get(dial.account.as_deref());
        let account = account.map_or("", |account| &account.sip.name);
        let mut options = DialOptions::default();
        options.account = dial.account;
        options.trial = self.trial;
        options.procedure = dial.tester.procedure;
        options.no_fallback = dial.tester.no_fallback;
        let sip = self.agent.dial(now.instant, target, ports, options).map_err(Notice::Refused)?;
        let id = sip.number();
        let mut shown = state::Call::new(id, account, dial.text.trim(), Phase::Calling, now.wall);
        shown.emergency = target.service().map(|service| Emergency::new(service.clone(), None));
        shown.class = CallClass::of(target.service());
        // Words that were typed into a call that never connected are meant for its redial.
        let is_redial = |last: &&state::Call| {
            shown.is_emergency()
                && last.is_emergency()
                && matches!(last.phase, Phase::Ended(End::Failed(_)))
        };
        if let Some(last) = self.calls.last().filter(is_redial) {
            shown.transcript.waiting.clone_from(&last.transcript.waiting);
        }
        let mut call = Call::new(sip, shown);
        call.unusual = dial.tester != Tester::default();
        // Tones would drown the first words to a call taker.
        if target.service().is_none() {
            call.post_dial = PostDial::new(&Dialled::read(&dial.text).keys, self.has_window);
        }
        self.calls.hold_all_but(self.cx, self.agent, id);
        self.calls.add(self.cx, call);
        Ok(id)
    }

    fn answer(&mut self, id: CallId, ports: Ports) -> Option<CallId> {
        let call = self.calls.get(id).filter(|call| call.shown.phase == Phase::Incoming)?;
        self.agent.answer(self.cx.now.instant, call.sip, ports);
        self.calls.hold_all_but(self.cx, self.agent, id);
        Some(id)
    }

    fn follow_transfer(&mut self, first: CallId, to: String, ports: Ports) -> Option<CallId> {
        let (now, earlier) = (self.cx.now, self.calls.get(first)?);
        let sip = self.agent.follow_transfer(now.instant, earlier.sip, ports).ok()?;
        let (id, earlier) = (sip.number(), &earlier.shown);
        let shown = state::Call::new(id, &earlier.account, &to, Phase::Calling, now.wall);
        let mut call = Call::new(sip, shown);
        call.carry_on(earlier);
        // It is dialled as an ordinary call, which offers no text.
        call.may_offer_text = earlier.class.is_callback();
        self.cx.report(Some(first), Event::Transfer { to, next_call: id });
        self.calls.add(self.cx, call);
        Some(id)
    }
}
