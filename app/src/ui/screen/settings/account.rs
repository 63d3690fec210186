//! One account: an address and a password, with everything else under Advanced.

use std::collections::HashMap;
use std::time::Duration;

use iced::widget::{Column, column, container, row};
use iced::{Center, Task};
use sip_core::auth::{Card, CardError, CardIdentities};
use sip_core::driver::read_card;
use sip_core::net::Transport;
use sip_core::ua::Failure;

use super::account_fields::{ADDRESS, ADVANCED, EXEMPT, Field, IPSEC_ALGORITHMS, SIM_READER};
use super::account_numbers;
use super::server::{self, Server};
use crate::phone::{Command, Registration};
use crate::platform::secrets::{Kept, Kind, Secret};
use crate::store::Error;
use crate::store::settings::{
    Account, Authentication, Dtmf, EmergencyRegistration, Encapsulation, GeolocationStyle, Profile,
    Srtp, SrtpKeys,
};
use crate::sync::within;
use crate::ui::context::{Backend, Context};
use crate::ui::event::{Event, Outgoing, Question, ScreenMessage};
use crate::ui::language::tr;
use crate::ui::theme::Tone;
use crate::ui::widget::{self, Button, Glyph, form, strong, wide};
use crate::ui::words;

type Output = Outgoing<Message>;
type Element<'a> = iced::Element<'a, Output>;

const KEYRING_LIMIT: Duration = Duration::from_secs(20);
const SECRETS: [(&str, Kind); 6] = [
    ("password", Kind::Password),
    ("turn-password", Kind::TurnPassword),
    ("aka-k", Kind::AkaK),
    ("aka-op", Kind::AkaOp),
    ("aka-opc", Kind::AkaOpc),
    ("sim-pin", Kind::SimPin),
];

#[derive(Default)]
pub(in crate::ui) struct AccountForm {
    /// The name under which it is stored, once it is.
    stored: Option<String>,
    /// Holds the choices and switches.
    account: Account,
    /// The fields that were typed in, secrets too, by id.
    typed: HashMap<&'static str, Secret>,
    server: Server,
    password_shown: bool,
    make_default: bool,
    advanced: bool,
    details: bool,
    busy: bool,
    problem: Option<String>,
}

#[derive(Debug, Clone)]
pub(in crate::ui) enum Message {
    /// Any of them may be a password, which `Secret` keeps out of logs.
    Type(&'static str, Secret),
    Set(fn(&mut Account)),
    ToggleExempt(String),
    Host(String),
    Transport(Option<Transport>),
    ShowPassword,
    MakeDefault,
    Advanced,
    Details,
    ReadSim,
    SimRead(Result<CardIdentities, CardError>),
    Save,
    /// The account's name, and whether its secrets reached the keyring.
    Saved(Result<(String, bool), String>),
}

impl ScreenMessage for Message {}

impl AccountForm {
    pub(in crate::ui) fn of(name: Option<String>, cx: &Context) -> Self {
        let account = name.and_then(|name| cx.settings.account(&name).cloned());
        Self {
            stored: account.as_ref().map(|account| account.name.clone()),
            server: account.as_ref().map(Server::of).unwrap_or_default(),
            account: account.unwrap_or_default(),
            ..Self::default()
        }
    }

    pub(in crate::ui) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
        match message {
            Message::Type(id, text) => _ = self.typed.insert(id, text),
            Message::Set(set) => set(&mut self.account),
            Message::ToggleExempt(number) => {
                self.account.exempt_numbers = account_numbers::toggled(self.exempt(), &number);
                self.typed.remove(EXEMPT.id);
            }
            Message::Host(host) => self.server.host = host,
            Message::Transport(transport) => self.server.transport = transport,
            Message::ShowPassword => self.password_shown = !self.password_shown,
            Message::MakeDefault => self.make_default = !self.make_default,
            Message::Advanced => self.advanced = !self.advanced,
            Message::Details => self.details = !self.details,
            Message::ReadSim => return self.read_sim(cx),
            Message::SimRead(result) => {
                self.busy = false;
                self.problem =
                    result.as_ref().err().map(|error| words::failure(&Failure::Card(*error)));
                if let Ok(identities) = result {
                    self.typed.retain(|id, _| ![ADDRESS.id, "account-auth-user"].contains(id));
                    self.account.auth_user = None;
                    self.account.take_identities(identities);
                }
            }
            Message::Save if self.busy => {}
            Message::Save => match self.filled() {
                Ok(account) => return self.save(account, cx),
                Err(problem) => self.problem = Some(problem),
            },
            Message::Saved(Err(problem)) => {
                self.busy = false;
                self.problem = Some(problem);
            }
            Message::Saved(Ok((name, kept))) => {
                let problem = (!kept).then(|| tr!("password-not-kept"));
                *self = Self { advanced: self.advanced, problem, ..Self::of(Some(name), cx) };
            }
        }
        Task::none()
    }

    fn exempt(&self) -> Vec<String> {
        let mut account = self.account.clone();
        self.typed.get(EXEMPT.id).and_then(|text| (EXEMPT.write)(&mut account, text.expose()));
        account.exempt_numbers
    }

    fn emergency_numbers<'a>(&self, cx: &Context) -> Element<'a> {
        let chip = |(number, counts): (String, _)| {
            (number.clone(), counts, Message::ToggleExempt(number).into())
        };
        form::choice(
            "account-emergency-here",
            account_numbers::counting(&self.exempt(), cx).into_iter().map(chip),
        )
    }

    fn read_sim(&mut self, cx: &Context) -> Task<Output> {
        self.busy = true;
        let typed = |id| self.typed.get(id).map(|text| text.expose().to_owned());
        let mut card = Card::default();
        card.reader = typed(SIM_READER.id).or(self.account.sim_reader.clone());
        card.pin = typed("sim-pin");
        cx.aside(move |_| {
            Message::SimRead(
                within("sim", KEYRING_LIMIT, move || read_card(&card))
                    .unwrap_or(Err(CardError::Unreadable)),
            )
        })
    }

    fn filled(&self) -> Result<Account, String> {
        let mut account = self.account.clone();
        for field in [&ADDRESS, &SIM_READER, &IPSEC_ALGORITHMS].into_iter().chain(&ADVANCED) {
            let Some(text) = self.typed.get(field.id) else { continue };
            let text = match field.id == ADDRESS.id {
                true => self.server.complete(text.expose()),
                false => text.expose().to_owned(),
            };
            (field.write)(&mut account, &text)
                .ok_or_else(|| tr!("write-as", field = tr!(field.id), example = field.example))?;
        }
        // Left alone, it leaves the proxies as they are, with whatever else they say.
        if self.server != Server::of(&self.account) && self.server.apply(&mut account).is_none() {
            return Err(tr!("write-as", field = tr!("account-server"), example = server::EXAMPLE));
        }
        let Some(address) = account.user.as_ref().or(account.proxies.first()) else {
            return Err(tr!("write-as", field = tr!(ADDRESS.id), example = ADDRESS.example));
        };
        if account.name.is_empty() {
            account.name = words::address(address);
        }
        if let Some((kind, _)) =
            self.secrets().iter().find(|(kind, key)| !kind.accepts(key.expose()))
        {
            return Err(tr!(if *kind == Kind::SimPin { "sim-pin-invalid" } else { "aka-invalid" }));
        }
        Ok(account)
    }

    fn secrets(&self) -> Vec<(Kind, Secret)> {
        let typed =
            SECRETS.iter().filter_map(|(id, kind)| Some((*kind, self.typed.get(id)?.clone())));
        typed.filter(|(_, secret)| !secret.expose().is_empty()).collect()
    }

    fn save(&mut self, account: Account, cx: &Context) -> Task<Output> {
        self.busy = true;
        self.problem = None;
        let (stored, secrets, make_default) =
            (self.stored.clone(), self.secrets(), self.make_default);
        cx.aside(move |phone| {
            let name = account.name.clone();
            let saved = phone.store().update_settings(|settings| {
                if make_default || stored.is_some() && settings.default_account == stored {
                    settings.default_account = Some(name.clone());
                }
                match settings.accounts.iter_mut().find(|old| Some(&old.name) == stored.as_ref()) {
                    Some(old) => *old = account,
                    None => settings.accounts.push(account),
                }
            });
            if let Err(Error::Invalid(problem)) = saved {
                return Message::Saved(Err(problem));
            }
            let kept = keep_secrets(phone, stored.filter(|old| *old != name), &name, secrets);
            Message::Saved(saved.map(|()| (name, kept)).map_err(|error| error.to_string()))
        })
    }

    /// How the stored account fares now.
    pub(in crate::ui) fn registration<'a>(&self, cx: &'a Context) -> Option<&'a Registration> {
        let live = cx.state.accounts.iter().find(|live| Some(&live.name) == self.stored.as_ref());
        live.map(|live| &live.registration)
    }

    fn field<'a>(&self, field: &'static Field) -> Element<'a> {
        let value = self
            .typed
            .get(field.id)
            .map_or_else(|| (field.read)(&self.account), |text| text.expose().to_owned());
        let input = form::input(field.id, field.example, &value, |text| {
            Message::Type(field.id, Secret::new(text))
        });
        form::labelled(field.id, input.on_submit(Message::Save.into()))
    }

    fn secret<'a>(&self, id: &'static str) -> Element<'a> {
        let hint = if self.stored.is_some() { tr!("unchanged") } else { String::new() };
        let value = self.typed.get(id).map_or("", Secret::expose);
        let input = form::input(id, &hint, value, move |text| Message::Type(id, Secret::new(text)));
        let shown = self.password_shown && id == "password";
        let input = input.secure(!shown).on_submit(Message::Save.into());
        let reveal = (id == "password").then(|| {
            let face =
                container(strong(tr!(if shown { "hide" } else { "show" }), 13)).padding([11, 12]);
            Button::new("show-password", face, Message::ShowPassword).tone(Tone::Key)
        });
        form::labelled(id, row![input, reveal].spacing(8).align_y(Center))
    }

    fn server<'a>(&self) -> [Element<'a>; 2] {
        let host = form::input("account-server", server::EXAMPLE, &self.server.host, Message::Host);
        let transports = [None, Some(Transport::Udp), Some(Transport::Tcp), Some(Transport::Tls)];
        let transports = transports.map(|transport| {
            let name =
                transport.map_or_else(|| tr!("automatic"), |transport| transport.to_string());
            (name, transport == self.server.transport, Message::Transport(transport).into())
        });
        [
            form::labelled("account-server", host.on_submit(Message::Save.into())),
            form::choice("account-transport", transports),
        ]
    }

    /// The form, as the first run shows it too.
    pub(in crate::ui) fn fields<'a>(&self, cx: &Context) -> Column<'a, Output> {
        let [server, transport] = self.server();
        column![
            self.field(&ADDRESS),
            self.secret("password"),
            server,
            transport,
            form::disclosure("advanced", self.advanced, Message::Advanced),
            self.advanced.then(|| self.advanced(cx)),
        ]
        .spacing(12)
    }

    /// How the account fares, and the button that saves it. `onward` outranks that.
    pub(in crate::ui) fn footer<'a>(
        &self,
        cx: &Context,
        onward: Option<Button<'a, Output>>,
    ) -> Column<'a, Output> {
        let registration = self.registration(cx);
        let result = registration.map(|registration| {
            let words = words::registration(registration);
            match registration.outcome() {
                None => widget::note(Glyph::Clock, Tone::Key, words),
                Some(Ok(())) => widget::note(Glyph::Check, Tone::AccentSoft, words),
                Some(Err(failure)) => match words::server_said(failure) {
                    Some(said) if self.details => widget::warning(format!("{words}\n{said}")),
                    said => {
                        let details =
                            said.map(|_| widget::small("details", Tone::Card, Message::Details));
                        widget::note_with(Glyph::Warning, Tone::Warning, words, details)
                    }
                },
            }
        });
        let problem = self.problem.as_deref().map(|problem| words::foreign(problem, 300));
        let label = if self.stored.is_some() { "save" } else { "connect" };
        let tone = if onward.is_some() { Tone::Key } else { Tone::Accent };
        let submit = wide(label, tone, Message::Save).enabled(!self.busy);
        column![result, problem.map(widget::warning), row![submit, onward].spacing(8)]
    }

    fn advanced<'a>(&self, cx: &Context) -> Column<'a, Output> {
        let account = &self.account;
        macro_rules! choice {
            ($id:literal, $field:ident: $($label:expr => $value:expr),+) => {
                form::choice($id, [$((
                    String::from($label),
                    account.$field == $value,
                    Message::Set(|account| account.$field = $value).into(),
                )),+])
            };
        }
        macro_rules! switch {
            ($id:literal, $field:ident) => {
                form::switch(
                    $id,
                    account.$field,
                    Message::Set(|account| account.$field = !account.$field),
                )
            };
        }
        let is_default = cx
            .settings
            .default_account()
            .is_none_or(|default| Some(&default.name) == self.stored.as_ref());
        let keys = SECRETS.iter().filter(|(_, kind)| match account.authentication {
            Authentication::Digest => false,
            Authentication::Aka => matches!(kind, Kind::AkaK | Kind::AkaOp | Kind::AkaOpc),
            Authentication::Sim => *kind == Kind::SimPin,
        });
        let has_sim = account.authentication == Authentication::Sim;
        let numbers = |id| (id == EXEMPT.id).then(|| self.emergency_numbers(cx));
        column(
            ADVANCED
                .iter()
                .flat_map(|field| numbers(field.id).into_iter().chain([self.field(field)])),
        )
        .push(self.secret("turn-password"))
        .extend([
            choice!("account-profile", profile: "SIP" => Profile::Sip, "IMS" => Profile::Ims),
            choice!("account-srtp", srtp:
                tr!("automatic") => None,
                tr!("off") => Some(Srtp::Off),
                tr!("optional") => Some(Srtp::Optional),
                tr!("required") => Some(Srtp::Required)
            ),
            choice!("account-srtp-keys", srtp_keys:
                "SDES" => SrtpKeys::Sdes,
                "DTLS" => SrtpKeys::Dtls
            ),
            choice!("account-emergency-registration", emergency_registration:
                tr!("automatic") => EmergencyRegistration::Auto,
                tr!("always") => EmergencyRegistration::Always,
                tr!("never") => EmergencyRegistration::Never
            ),
            choice!("account-dtmf", dtmf:
                "RFC 4733" => Dtmf::Rfc4733,
                "SIP INFO" => Dtmf::Info
            ),
            choice!("geolocation-style", geolocation_style:
                "RFC 6442" => GeolocationStyle::Rfc6442,
                tr!("style-draft") => GeolocationStyle::Draft
            ),
            choice!("account-authentication", authentication:
                "Digest" => Authentication::Digest,
                "AKA" => Authentication::Aka,
                "SIM" => Authentication::Sim
            ),
        ])
        .extend(keys.map(|(id, _)| self.secret(id)))
        .push(has_sim.then(|| self.field(&SIM_READER)))
        .push(has_sim.then(|| wide("read-sim", Tone::Key, Message::ReadSim).enabled(!self.busy)))
        .push(choice!("account-ipsec", ipsec:
            tr!("off") => None,
            tr!("automatic") => Some(Encapsulation::Auto),
            "ESP" => Some(Encapsulation::Esp),
            "UDP" => Some(Encapsulation::Udp)
        ))
        .push(account.ipsec.map(|_| self.field(&IPSEC_ALGORITHMS)))
        .push(form::group(column![
            switch!("account-enabled", enabled),
            (!is_default).then(|| form::switch(
                "account-default",
                self.make_default,
                Message::MakeDefault
            )),
            switch!("account-busy-lamps", busy_lamps),
            switch!("account-keep-alive", keep_alive),
            switch!("account-ice", ice),
            switch!("account-sec-agree", sec_agree),
            switch!("account-mediasec", mediasec),
            switch!("account-preconditions", preconditions),
            switch!("account-additional-data", additional_data),
        ]))
        .spacing(12)
    }

    pub(in crate::ui) fn view<'a>(&self, cx: &Context) -> Element<'a> {
        let remove = self.stored.clone().map(|name| {
            widget::small("delete", Tone::Key, Event::Ask(Question::RemoveAccount(name)))
        });
        let title = tr!(if self.stored.is_some() { "account" } else { "add-account" });
        widget::page(title, column![self.fields(cx).push(remove)])
            .push(widget::footer(self.footer(cx, None)))
            .into()
    }
}

/// Whether all of them reached the keyring. The phone has them at once, whatever the keyring does.
fn keep_secrets(
    phone: &dyn Backend,
    old_name: Option<String>,
    name: &str,
    mut secrets: Vec<(Kind, Secret)>,
) -> bool {
    let keyring = phone.secrets();
    let is_typed =
        |secrets: &[(Kind, Secret)], kind| secrets.iter().any(|(typed, _)| *typed == kind);
    if let Some(old) = &old_name {
        for (_, kind) in SECRETS {
            if !is_typed(&secrets, kind)
                && let Ok(Some(secret)) = keyring.get(old, kind, KEYRING_LIMIT)
            {
                secrets.push((kind, secret));
            }
        }
    } else if is_typed(&secrets, Kind::AkaK) {
        // An OP left from before must not stand beside a new OPc.
        _ = keyring.forget(name, KEYRING_LIMIT);
    }
    for (kind, secret) in &secrets {
        keyring.hold(name, *kind, secret.clone());
    }
    phone.send(Command::SettingsChanged);
    phone.send(Command::Register(name.to_owned()));
    let kept = secrets
        .into_iter()
        .all(|(kind, secret)| keyring.set(name, kind, secret, KEYRING_LIMIT) == Kept::InKeyring);
    if let Some(old) = old_name.filter(|old| kept && !crate::store::settings::same_name(old, name))
    {
        _ = keyring.forget(&old, KEYRING_LIMIT);
    }
    kept
}

pub(in crate::ui) fn remove(name: String, cx: &Context) -> Task<Output> {
    let (phone, forgotten) = (cx.phone.clone(), name.clone());
    let removed = cx.with_store(move |store| {
        let result = store.remove_account(&name);
        phone.send(Command::SettingsChanged);
        Event::Saved(result.map_err(|error| error.to_string()))
    });
    let forget = cx.aside(move |phone| {
        _ = phone.secrets().forget(&forgotten, KEYRING_LIMIT);
        Event::Saved(Ok(()))
    });
    Task::batch([removed, forget])
}
