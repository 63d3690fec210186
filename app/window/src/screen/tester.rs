//! The tester's panel: what to force on an emergency call, and a live ladder of its signalling.

use std::sync::Arc;

use iced::widget::{column, container, row, space};
use iced::{Center, Fill, Task};
use sip_core::dial::{Service, ServiceKind};
use sip_core::emergency::{GeolocationStyle, Procedure};
use sip_core::location::Location;

use crate::context::Context;
use crate::event::{Outgoing, ScreenMessage};
use crate::theme::Tone;
use crate::widget::{self, Button, Glyph, clipped, form, muted, pill, strong, text};
use crate::{understood, words};
use mayday_model::language::tr;
use mayday_model::phone::{Command, Dial, Tester, Traced};

type Output = Outgoing<Message>;
type Element<'a> = iced::Element<'a, Output>;

const ARROWS_SHOWN: usize = 60;
const SERVICES: [ServiceKind; 10] = {
    use ServiceKind::*;
    [General, Ambulance, Fire, Police, AnimalControl, Gas, Marine, Mountain, Physician, Poison]
};

pub(crate) struct Panel {
    urn: String,
    procedure: Option<Procedure>,
    style: Option<GeolocationStyle>,
    no_fallback: bool,
    location: String,
    options: bool,
    /// The message that is open.
    opened: Option<Arc<Traced>>,
}

impl Default for Panel {
    fn default() -> Self {
        let urn = Service::test().urn().to_owned();
        Self {
            urn,
            procedure: None,
            style: None,
            no_fallback: false,
            location: String::new(),
            options: false,
            opened: None,
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) enum Message {
    Urn(String),
    Procedure(Option<Procedure>),
    Style(Option<GeolocationStyle>),
    Fallback,
    Location(String),
    Options,
    Open(Arc<Traced>),
}

impl ScreenMessage for Message {}

impl Panel {
    pub(crate) fn update(&mut self, message: Message) -> Task<Output> {
        match message {
            Message::Urn(urn) => self.urn = urn,
            Message::Procedure(procedure) => self.procedure = procedure,
            Message::Style(style) => self.style = style,
            Message::Fallback => self.no_fallback = !self.no_fallback,
            Message::Location(location) => self.location = location,
            Message::Options => self.options = !self.options,
            Message::Open(message) => {
                self.opened = (self.opened.as_ref() != Some(&message)).then_some(message)
            }
        }
        Task::none()
    }

    /// It applies to this panel's own call alone: a number dialled on the keypad is never weakened.
    fn dial(&self) -> Result<(Service, Dial), String> {
        let service: Service = self.urn.parse().map_err(|error| format!("{error}"))?;
        let location = match self.location.trim() {
            "" => None,
            "none" => Some(None),
            text => Some(Some(text.parse::<Location>().map_err(|error| error.to_string())?)),
        };
        let tester = Tester {
            procedure: self.procedure,
            no_fallback: self.no_fallback,
            location,
            style: self.style,
        };
        Ok((service.clone(), Dial { tester, ..Dial::new(service.urn()) }))
    }

    pub(crate) fn view<'a>(&'a self, cx: &'a Context) -> Element<'a> {
        let call: Element = match self.dial() {
            Err(problem) => widget::warning(problem),
            Ok((service, dial)) if service.is_test() => {
                pill("call", Glyph::Call, tr!("test-call"), Tone::Accent, Command::Dial(dial))
                    .into()
            }
            Ok((_, dial)) => {
                let real = (!cx.state.demo)
                    .then(|| widget::note(Glyph::Warning, Tone::DangerSoft, tr!("tester-real")));
                column![
                    real,
                    pill(
                        "call",
                        Glyph::Call,
                        tr!("call-emergency"),
                        Tone::Danger,
                        Command::Dial(dial)
                    )
                ]
                .spacing(8)
                .into()
            }
        };
        let content = column![
            form::labelled(
                "tester-urn",
                form::input("tester-urn", "urn:service:sos", &self.urn, Message::Urn)
            ),
            form::disclosure("tester-options", self.options, Message::Options),
            self.options.then(|| self.options()),
            self.location.parse().ok().map(|location| {
                understood::view(&location, cx.state.readiness.location.country.as_deref())
            }),
            call,
            self.ladder(cx),
        ];
        widget::page(tr!("tester"), column![content.spacing(8)]).into()
    }

    fn options(&self) -> Element<'_> {
        let services =
            [Service::test()].into_iter().chain(SERVICES.map(Service::from)).map(|service| {
                let urn = service.urn().to_owned();
                (urn.replace("urn:service:", ""), urn == self.urn, Message::Urn(urn).into())
            });
        let procedures =
            [None].into_iter().chain(Procedure::ALL.iter().copied().map(Some)).map(|procedure| {
                let name =
                    procedure.map_or_else(|| tr!("automatic"), |procedure| procedure.name().into());
                (name, procedure == self.procedure, Message::Procedure(procedure).into())
            });
        let styles = [
            (tr!("automatic"), None),
            ("RFC 6442".into(), Some(GeolocationStyle::Rfc6442)),
            (tr!("style-draft"), Some(GeolocationStyle::Draft)),
        ];
        let location = form::input(
            "tester-location",
            "none | geo:48.2,16.37 | country=AT;A3=Wien",
            &self.location,
            Message::Location,
        );
        column![
            form::choice("tester-service", services),
            form::choice("tester-procedure", procedures),
            form::labelled("tester-location", location),
            form::choice(
                "geolocation-style",
                styles.map(|(name, style)| (
                    name,
                    style == self.style,
                    Message::Style(style).into()
                ))
            ),
            form::group(column![form::switch(
                "tester-fallback",
                !self.no_fallback,
                Message::Fallback
            )]),
        ]
        .spacing(12)
        .into()
    }

    /// The latest messages as arrows between the phone and the network. An arrow opens its message.
    pub(crate) fn ladder<'a>(&self, cx: &Context) -> Element<'a> {
        let trace = &cx.state.trace;
        let ends = row![strong("Mayday", 13).width(Fill), strong(tr!("tester-network"), 13)]
            .padding([4, 8]);
        let arrows = trace.iter().enumerate().skip(trace.len().saturating_sub(ARROWS_SHOWN));
        let arrows = arrows.map(|(index, message)| {
            let opened = (self.opened.as_ref() == Some(message)).then(|| {
                let whole = words::foreign_lines(message.text.lines().take(200), 400);
                container(text(format!("{}\n\n{whole}", message.peer)).size(11))
                    .padding(8)
                    .width(Fill)
                    .style(Tone::Key.panel(8.0))
            });
            column![
                Button::new(
                    format!("arrow-{index}"),
                    arrow(message),
                    Message::Open(message.clone())
                ),
                opened
            ]
            .into()
        });
        let nothing = trace.is_empty().then(|| container(muted(tr!("tester-quiet"))).padding(8));
        widget::card(column![ends, nothing].extend(arrows)).padding(8).into()
    }
}

fn arrow<'a>(message: &Traced) -> Element<'a> {
    let first = message.text.lines().next().unwrap_or_default();
    let label =
        words::foreign(first.trim_start_matches("SIP/2.0 ").trim_end_matches(" SIP/2.0"), 80);
    let label = row![
        clipped(text(label).size(12)),
        muted(format!("{:.3} s", message.time.as_secs_f32())).size(11)
    ];
    let shaft = container(space()).width(Fill).height(1).style(Tone::Inverse.panel(0.0));
    let head = if message.sent { Glyph::Next } else { Glyph::Previous }.at(13);
    let line = if message.sent { row![shaft, head] } else { row![head, shaft] };
    column![label.spacing(8).padding([0, 12]), line.spacing(-6.0).align_y(Center)]
        .spacing(-3.0)
        .padding([3, 4])
        .into()
}
