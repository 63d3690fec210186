//! The address books on servers, and the form for one.

use std::time::Duration;

use iced::Task;
use iced::widget::column;
use jiff::tz::TimeZone;

use crate::context::{Backend, Context};
use crate::event::{Event, Outgoing, Question, ScreenMessage};
use crate::theme::Tone;
use crate::widget::{self, Glyph, form, muted, wide};
use crate::words;
use mayday_model::directory::{Copied, Problem};
use mayday_model::language::tr;
use mayday_model::phone::{Command, DirectoryState};
use mayday_model::settings::{Directory, same_name};
use mayday_model::storage::Error;
use mayday_platform::secrets::{Kind, Persistence, Secret};

type Output = Outgoing<Message>;
type Element<'a> = iced::Element<'a, Output>;

pub(crate) const ADDRESS: &str = "directory-address";
const EXAMPLES: &str = "https://dav.example.com/, ldaps://ldap.example.com/dc=example,dc=com";
const KEYRING_LIMIT: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(crate) struct DirectoryForm {
    /// As it is in the settings, unless it is new.
    stored: Option<Directory>,
    name: String,
    url: String,
    user: String,
    password: Option<Secret>,
    problem: Option<String>,
}

#[derive(Debug, Clone)]
pub(crate) enum Message {
    Name(String),
    Address(String),
    User(String),
    Password(Secret),
    Save,
    Saved(Result<(Directory, Persistence), Error>),
}

impl ScreenMessage for Message {}

pub(crate) fn list(cx: &Context) -> Element<'_> {
    let rows = cx.settings.directories.iter().map(|Directory { name, .. }| {
        let (id, open) = (format!("directory-{name}"), Event::EditDirectory(Some(name.clone())));
        form::link(id, Glyph::People, words::foreign(name, 60), state(name, cx).map(status), open)
    });
    let add = form::link(
        "add-directory",
        Glyph::Add,
        tr!("add-directory"),
        None,
        Event::EditDirectory(None),
    );
    let content = column![muted(tr!("directories-intro")), form::group(column(rows).push(add))];
    widget::page(tr!("directories"), content).into()
}

pub(crate) fn remove(name: String, cx: &Context) -> Task<Output> {
    let stored = cx.settings.directories.iter().find(|each| each.name == name).cloned();
    let forget = cx.aside(move |phone| {
        stored.inspect(|stored| forget_password(phone, stored));
        Event::Saved(Ok(()))
    });
    cx.change(move |settings| settings.directories.retain(|each| each.name != name)).chain(forget)
}

/// Unless another directory has the same user on the same server.
fn forget_password(phone: &dyn Backend, gone: &Directory) {
    let (settings, name) = (phone.storage().settings(), gone.keyring_name());
    let mut others = settings.directories.iter().filter(|each| *each != gone);
    if gone.user.is_some() && others.all(|each| each.keyring_name() != name) {
        _ = phone.secrets().forget(&name, KEYRING_LIMIT);
    }
}

fn state<'a>(name: &str, cx: &'a Context) -> Option<&'a DirectoryState> {
    cx.state.directories.iter().find(|each| each.name == name)
}

fn status(state: &DirectoryState) -> String {
    let Some((time, result)) = state.last.as_ref().filter(|_| !state.reading) else {
        return tr!("loading");
    };
    let time = time.to_zoned_datetime(TimeZone::system()).strftime("%H:%M").to_string();
    match result {
        Ok(Copied { contacts, incomplete: false }) => {
            tr!("directory-read", count = *contacts, time = time)
        }
        Ok(Copied { contacts, .. }) => tr!("directory-incomplete", count = *contacts),
        Err(Problem::NoPassword) => tr!("failure-no-password"),
        Err(Problem::Login) => tr!("directory-login"),
        Err(Problem::NotFound) => tr!("directory-not-found"),
        Err(Problem::Insecure) => tr!("directory-insecure"),
        Err(Problem::Unreachable(cause) | Problem::Other(cause)) => {
            tr!("directory-failed", cause = words::foreign(cause, 200))
        }
    }
}

impl DirectoryForm {
    pub(crate) fn of(name: Option<&str>, cx: &Context) -> Self {
        let stored = cx.settings.directories.iter().find(|each| Some(&*each.name) == name).cloned();
        let Directory { name, url, user } = stored.clone().unwrap_or_default();
        Self { stored, name, url, user: user.unwrap_or_default(), ..Self::default() }
    }

    pub(crate) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
        match message {
            Message::Name(name) => self.name = name,
            Message::Address(url) => self.url = url,
            Message::User(user) => self.user = user,
            Message::Password(password) => self.password = Some(password),
            Message::Save => return self.save(cx),
            Message::Saved(Ok((directory, kept))) => {
                let problem = (kept != Persistence::InKeyring).then(|| tr!("password-not-kept"));
                *self = Self { problem, ..Self::of(Some(&directory.name), cx) };
            }
            Message::Saved(Err(Error::Invalid(_))) => {
                self.problem = Some(tr!("write-as", field = tr!(ADDRESS), example = EXAMPLES))
            }
            Message::Saved(Err(error)) => self.problem = Some(error.to_string()),
        }
        Task::none()
    }

    fn save(&mut self, cx: &Context) -> Task<Output> {
        let url = self.url.trim().to_owned();
        let host = || Some(url::Url::parse(&url).ok()?.host_str()?.to_owned());
        let name = form::optional(&self.name).or_else(host).unwrap_or_default();
        let mut others =
            cx.settings.directories.iter().filter(|it| Some(*it) != self.stored.as_ref());
        self.problem =
            others.any(|it| same_name(&it.name, &name)).then(|| tr!("directory-name-taken"));
        if self.problem.is_some() {
            return Task::none();
        }
        let new = Directory { name, url, user: form::optional(&self.user) };
        let (old, password) = (self.stored.clone(), self.password.clone());
        cx.aside(move |phone| {
            let saved = phone.storage().update_settings(|settings| {
                match settings.directories.iter_mut().find(|each| Some(&**each) == old.as_ref()) {
                    Some(stored) => stored.clone_from(&new),
                    None => settings.directories.push(new.clone()),
                }
            });
            Message::Saved(saved.map(|()| {
                let password = password.filter(|it| new.user.is_some() && !it.expose().is_empty());
                let kept = password.map_or(Persistence::InKeyring, |password| {
                    phone.secrets().set(
                        &new.keyring_name(),
                        Kind::Password,
                        password,
                        KEYRING_LIMIT,
                    )
                });
                phone.send(Command::SettingsChanged);
                phone.send(Command::ReadDirectory(new.name.clone()));
                old.filter(|old| *old != new).inspect(|old| forget_password(phone, old));
                (new, kept)
            }))
        })
    }

    pub(crate) fn view<'a>(&'a self, cx: &Context) -> Element<'a> {
        let field = |id: &'static str, hint: &str, value: &str, edit: fn(String) -> Message| {
            form::input(id, hint, value, edit).on_submit(Message::Save.into())
        };
        let has_password = self.stored.as_ref().is_some_and(|stored| stored.user.is_some());
        let hint = if has_password { tr!("unchanged") } else { String::new() };
        let password = self.password.as_ref().map_or("", Secret::expose);
        let password = field("password", &hint, password, |it| Message::Password(Secret::new(it)));
        let ask = |stored: &Directory| Event::Ask(Question::RemoveDirectory(stored.name.clone()));
        let content = column![
            form::labelled(
                ADDRESS,
                field(ADDRESS, "https://dav.example.com/", &self.url, Message::Address)
            ),
            form::labelled(
                "directory-user",
                field("directory-user", "", &self.user, Message::User)
            ),
            form::labelled("password", password.secure(true)),
            form::labelled(
                "directory-name",
                field("directory-name", "", &self.name, Message::Name)
            ),
            self.stored.as_ref().map(|stored| wide("delete", Tone::Key, ask(stored))),
        ];
        let result =
            self.stored.as_ref().and_then(|stored| state(&stored.name, cx)).map(
                |state| match state.last.as_ref().filter(|_| !state.reading) {
                    None => widget::note(Glyph::Clock, Tone::Key, status(state)),
                    Some((_, Ok(Copied { incomplete: false, .. }))) => {
                        widget::note(Glyph::Check, Tone::AccentSoft, status(state))
                    }
                    Some(_) => widget::warning(status(state)),
                },
            );
        let footer = column![
            self.problem.clone().map(widget::warning),
            result,
            wide("directory-save", Tone::Accent, Message::Save)
        ];
        widget::page(tr!("directory"), content).push(widget::footer(footer)).into()
    }
}
