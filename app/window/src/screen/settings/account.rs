//! One account: an address and a password, with everything else under Advanced.

use std::collections::HashMap;
use std::time::Duration;

use iced::widget::{Column, column, container, row};
use iced::{Center, Task};
use sip_core::auth::{Card, CardError, CardIdentities};
use sip_core::driver::read_card;
use sip_core::net::Transport;
use sip_core::ua::Failure;

use super::server::Server;
use super::{account_numbers, server};
use crate::context::{Backend, Context};
use crate::event::{Event, Outgoing, Question, ScreenMessage};
use crate::theme::Tone;
use crate::widget::{self, Button, Glyph, form, strong, wide};
use crate::words;
use mayday_model::language::tr;
use mayday_model::phone::{Command, Registration};
use mayday_model::settings::{
    ACCOUNT_SETTINGS, Account, Authentication, Label, Section, Setting, Shape,
};
use mayday_model::storage::Error;
use mayday_platform::secrets::{Kind, Persistence, Secret};
use mayday_task::within;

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
pub(crate) struct AccountForm {
    /// The name under which it is stored, once it is.
    stored: Option<String>,
    /// Holds the choices and switches.
    account: Account,
    /// The fields that were typed in: settings by key, and secrets by ID.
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
pub(crate) enum Message {
    /// Any of them may be a password, which `Secret` keeps out of logs.
    Type(&'static str, Secret),
    Choose(&'static Setting, &'static str),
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
    pub(crate) fn of(name: Option<String>, cx: &Context) -> Self {
        let account = name.and_then(|name| cx.settings.account(&name).cloned());
        Self {
            stored: account.as_ref().map(|account| account.name.clone()),
            server: account.as_ref().map(Server::of).unwrap_or_default(),
            account: account.unwrap_or_default(),
            ..Self::default()
        }
    }

    pub(crate) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
        match message {
            Message::Type(id, text) => _ = self.typed.insert(id, text),
            Message::Choose(setting, value) => {
                self.problem = setting.set_text(&mut self.account, value).err();
            }
            Message::ToggleExempt(number) => {
                self.account.exempt_numbers = account_numbers::toggled(self.exempt(), &number);
                self.typed.remove("exempt_numbers");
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
                    self.typed.retain(|id, _| !["user", "auth_user"].contains(id));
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
        if let Some((setting, text)) =
            Setting::find("exempt_numbers").zip(self.typed.get("exempt_numbers"))
        {
            // What cannot be read yet is reported on saving.
            _ = setting.set_text(&mut account, text.expose());
        }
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
        card.reader = typed("sim_reader").or(self.account.sim_reader.clone());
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
        for setting in ACCOUNT_SETTINGS {
            let Some(text) = self.typed.get(setting.key) else { continue };
            let text = match setting.key {
                "user" => self.server.complete(text.expose()),
                _ => text.expose().to_owned(),
            };
            setting.set_text(&mut account, &text).map_err(|cause| match setting.shape {
                // An example does not show the range.
                Shape::Number => format!("{}: {cause}", tr!(setting.label)),
                _ => write_as(setting),
            })?;
        }
        // Left alone, it leaves the proxies as they are, with whatever else they say.
        if self.server != Server::of(&self.account) && self.server.apply(&mut account).is_none() {
            return Err(tr!("write-as", field = tr!("account-server"), example = server::EXAMPLE));
        }
        let Some(address) = account.user.as_ref().or(account.proxies.first()) else {
            return Err(Setting::find("user").map(write_as).unwrap_or_default());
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
            let saved = phone.storage().update_settings(|settings| {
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
    pub(crate) fn registration<'a>(&self, cx: &'a Context) -> Option<&'a Registration> {
        let live = cx.state.accounts.iter().find(|live| Some(&live.name) == self.stored.as_ref());
        live.map(|live| &live.registration)
    }

    fn control<'a>(&self, setting: &'static Setting) -> Element<'a> {
        let (id, value) = (setting.label, setting.text(&self.account));
        match setting.shape {
            Shape::Switch => {
                let on = value == "true";
                form::switch(id, on, Message::Choose(setting, if on { "false" } else { "true" }))
            }
            Shape::Choice(choices) => {
                let unset = Some(setting.unset_label).filter(|label| !label.is_empty());
                let unset = unset.map(|label| ("", Label::Message(label)));
                let chips =
                    unset.into_iter().chain(choices.iter().copied()).map(|(name, label)| {
                        let label = match label {
                            Label::Term(term) => term.to_owned(),
                            Label::Message(message) => tr!(message),
                        };
                        (label, value == name, Message::Choose(setting, name).into())
                    });
                form::choice(id, chips)
            }
            Shape::Text | Shape::Number | Shape::File | Shape::List | Shape::Pairs => {
                let value = match (self.typed.get(setting.key), setting.key) {
                    (Some(typed), _) => typed.expose(),
                    (None, "user") => value.strip_prefix("sip:").unwrap_or(&value),
                    (None, _) => &value,
                };
                let input = form::input(id, setting.example, value, |text| {
                    Message::Type(setting.key, Secret::new(text))
                });
                form::labelled(id, input.on_submit(Message::Save.into()))
            }
        }
    }

    /// A setting's control, with what belongs beside it and is not a setting.
    fn controls<'a>(&self, setting: &'static Setting, cx: &Context) -> Vec<Element<'a>> {
        let mut controls = vec![self.control(setting)];
        match setting.key {
            "user" => controls.extend([self.secret("password")].into_iter().chain(self.server())),
            "exempt_numbers" => controls.insert(0, self.emergency_numbers(cx)),
            "turn_server" => controls.push(self.secret("turn-password")),
            "authentication" => {
                let keys = SECRETS.iter().filter(|(_, kind)| match self.account.authentication {
                    Authentication::Digest => false,
                    Authentication::Aka => matches!(kind, Kind::AkaK | Kind::AkaOp | Kind::AkaOpc),
                    Authentication::Sim => *kind == Kind::SimPin,
                });
                controls.extend(keys.map(|(id, _)| self.secret(id)));
            }
            "sim_reader" => controls
                .push(wide("read-sim", Tone::Key, Message::ReadSim).enabled(!self.busy).into()),
            "enabled" => {
                let default = cx.settings.default_account();
                if default.is_some_and(|default| Some(&default.name) != self.stored.as_ref()) {
                    let toggle = Message::MakeDefault;
                    controls.push(form::switch("account-default", self.make_default, toggle));
                }
            }
            _ => {}
        }
        controls
    }

    /// The section's fields and choices, and then its switches on one card.
    fn section<'a>(&self, section: Section, cx: &Context) -> Column<'a, Output> {
        let controls = |switches: bool| {
            let shown = ACCOUNT_SETTINGS.iter().filter(|setting| {
                setting.section == section
                    && (setting.shape == Shape::Switch) == switches
                    && (setting.applies)(&self.account)
            });
            shown.flat_map(|setting| self.controls(setting, cx)).collect::<Vec<_>>()
        };
        let switches = Some(controls(true)).filter(|switches| !switches.is_empty());
        column(controls(false)).push(switches.map(|each| form::group(column(each)))).spacing(12)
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
    pub(crate) fn fields<'a>(&self, cx: &Context) -> Column<'a, Output> {
        column![
            self.section(Section::Main, cx),
            form::disclosure("advanced", self.advanced, Message::Advanced),
            self.advanced.then(|| self.advanced(cx)),
        ]
        .spacing(12)
    }

    /// How the account fares, and the button that saves it. `onward` outranks that.
    pub(crate) fn footer<'a>(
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
        let sections =
            ACCOUNT_SETTINGS.chunk_by(|a, b| a.section == b.section).filter_map(|part| {
                let section = part.first()?.section;
                let title = strong(tr!(title(section)?), 15);
                Some(column![title, self.section(section, cx)].spacing(8).into())
            });
        column(sections).spacing(24)
    }

    pub(crate) fn view<'a>(&self, cx: &Context) -> Element<'a> {
        let remove = self.stored.clone().map(|name| {
            widget::small("delete", Tone::Key, Event::Ask(Question::RemoveAccount(name)))
        });
        let title = tr!(if self.stored.is_some() { "account" } else { "add-account" });
        widget::page(title, column![self.fields(cx).push(remove)])
            .push(widget::footer(self.footer(cx, None)))
            .into()
    }
}

fn title(section: Section) -> Option<&'static str> {
    Some(match section {
        Section::Main => return None,
        Section::Identity => "account-section-identity",
        Section::Emergency => "account-section-emergency",
        Section::Calls => "account-section-calls",
        Section::Media => "account-section-media",
        Section::Network => "account-section-network",
        Section::Ims => "account-section-ims",
    })
}

fn write_as(setting: &Setting) -> String {
    tr!("write-as", field = tr!(setting.label), example = setting.example)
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
    let kept = secrets.into_iter().all(|(kind, secret)| {
        keyring.set(name, kind, secret, KEYRING_LIMIT) == Persistence::InKeyring
    });
    if let Some(old) = old_name.filter(|old| kept && !mayday_model::settings::same_name(old, name))
    {
        _ = keyring.forget(&old, KEYRING_LIMIT);
    }
    kept
}

pub(crate) fn remove(name: String, cx: &Context) -> Task<Output> {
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
