//! A call that is up: what the caller sends, and what the call taker does.

use sip_core::message::{Method, Part, Request, Response, Uri};
use sip_core::transaction::Incoming;

use super::call::{Call, Desk, Stage};
use super::{ALLOW, SECOND, US, reading, refusal};
use crate::network::node::Context;
use crate::{Command, Event, Media};

const LOCATION_PACKAGE: &str = "g.3gpp.current-location-discovery";
const LOCATION_REQUEST: &str = "application/vnd.3gpp.current-location-discovery+xml";
const ONE_SHOT: &str = "<?xml version=\"1.0\"?>\
    <requestForLocationInformation><oneShot/></requestForLocationInformation>";

impl Call {
    pub(super) fn owns(&self, request: &Request) -> bool {
        match &self.stage {
            Stage::Up(dialog) => dialog.owns(request),
            Stage::Ringing(pending) => pending.owns(request),
            _ => false,
        }
    }

    pub(super) fn on_request(&mut self, cx: &mut Context, desk: &mut Desk, incoming: &Incoming) {
        let request = &incoming.request;
        let response = refusal(cx, incoming).unwrap_or_else(|| self.accept(cx, desk, incoming));
        desk.transactions.respond(cx.now, incoming.id, &response);
        self.advance_reservation(cx, desk, &request.method);
        if request.method == Method::Notify && request.headers.lists("Event", "refer") {
            self.on_transfer_progress(cx, desk, request);
        }
    }

    fn accept(&mut self, cx: &mut Context, desk: &mut Desk, incoming: &Incoming) -> Response {
        let request = &incoming.request;
        if let Some(location) = reading::location(request) {
            cx.emit(Event::Location { call: self.number, location });
        }
        match request.method {
            Method::Bye if self.invite().is_some() => self.end(cx, desk, 487, "caller"),
            Method::Bye => self.stage = Stage::Ended("caller"),
            Method::Invite | Method::Update | Method::Prack => {
                return self.renegotiate(cx, desk, incoming);
            }
            Method::Info | Method::Message | Method::Notify | Method::Options | Method::Publish => {
            }
            _ => return request.response(405).with("Allow", ALLOW),
        }
        request.response(200)
    }

    fn renegotiate(&mut self, cx: &mut Context, desk: &mut Desk, incoming: &Incoming) -> Response {
        let request = &incoming.request;
        if let Stage::Up(dialog) = &mut self.stage {
            dialog.refresh_target(&request.headers);
        }
        self.caller.source = reading::source(request).unwrap_or(self.caller.source);
        match self.negotiate(cx, desk, request) {
            Ok(description) => {
                if request.method == Method::Invite {
                    self.answered = Some(incoming.id);
                }
                let mut response = self.response(request, 200);
                response.set_body(description.into_iter().collect());
                response
            }
            Err(error) => cx.refusal(incoming, 488, &error.to_string()),
        }
    }

    /// The first call is kept until the second is answered.
    fn on_transfer_progress(&mut self, cx: &mut Context, desk: &mut Desk, notify: &Request) {
        let fragment = String::from_utf8_lossy(&notify.body);
        match fragment.split_whitespace().nth(1).and_then(|status| status.parse().ok()) {
            Some(200..300_u16) => {
                self.service = None;
                self.end(cx, desk, 480, "answering-point");
            }
            Some(status @ 300..) => {
                cx.emit(Event::Problem { cause: format!("The transfer got {status}") })
            }
            _ => {}
        }
    }

    pub(super) fn obey(&mut self, cx: &mut Context, desk: &mut Desk, command: Command) {
        let lab = self.caller.lab;
        match command {
            Command::HangUp => self.end(cx, desk, 480, "answering-point"),
            _ if !matches!(self.stage, Stage::Up(_)) => {
                cx.emit(Event::Problem { cause: "The call is not connected yet".into() });
            }
            Command::Type(text) if self.typing.agreed => {
                desk.media.push_back(Media::Type(self.number, text))
            }
            Command::Type(_) => {
                cx.emit(Event::Problem { cause: "This call has no real-time text".into() })
            }
            Command::Transfer => self.send(cx, desk, Method::Refer, |refer| {
                refer.headers.push("Contact", format!("<{}>", US.uri()));
                refer.headers.push("Refer-To", format!("<{}>", Uri::at(Some(SECOND), lab)));
                refer.headers.push("Referred-By", format!("<{}>", US.uri()));
            }),
            Command::AskLocation => self.send(cx, desk, Method::Info, |info| {
                info.headers.push("Info-Package", LOCATION_PACKAGE);
                let mut part = Part::new(LOCATION_REQUEST, ONE_SHOT);
                part.headers.push("Content-Disposition", "info-package");
                info.set_body(vec![part]);
            }),
            Command::CallBack => {}
        }
    }

    /// Does what is due: answering, the scenario's steps, and typing back.
    pub(super) fn advance(&mut self, cx: &mut Context, desk: &mut Desk) {
        self.answer_if_due(cx, desk);
        let due: Vec<_> = self.script.extract_if(.., |step| step.0 <= cx.now).collect();
        for (_, command) in due {
            self.obey(cx, desk, command);
        }
        if matches!(self.stage, Stage::Up(_)) {
            desk.media.extend(self.typing.greeting().map(|text| Media::Type(self.number, text)));
        }
        self.typing.pause_if_due(cx.now);
        for text in self.typing.take_lines() {
            desk.media.push_back(Media::Type(self.number, format!("Received: {text}\n")));
            cx.emit(Event::Text { call: self.number, text });
        }
    }
}
