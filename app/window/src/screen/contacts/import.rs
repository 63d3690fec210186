//! Contacts from and to a file, chosen in the system's dialog or typed where there is none.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use iced::Task;
use iced::widget::{column, row};

use crate::context::Context;
use crate::event::{Outgoing, ScreenMessage};
use crate::theme::Tone;
use crate::widget::{self, Glyph, form, muted, small, wide};
use crate::words;
use mayday_model::address_book::Columns;
use mayday_model::language::tr;
use mayday_model::storage::Error;
use mayday_platform::desktop;
use mayday_shell::Storage;

type Output = Outgoing<Message>;
type Element<'a> = iced::Element<'a, Output>;

const SKIPPED_SHOWN: usize = 100;
/// Nobody closes a file dialog sooner than this.
const QUICKEST_CANCEL: Duration = Duration::from_millis(400);

#[derive(Default)]
pub(crate) struct Import {
    path: String,
    busy: bool,
    no_dialog: bool,
    result: Option<Result<Done, Error>>,
    /// The columns of the name and of the number, as far as they have been chosen.
    chosen: [Option<usize>; 2],
}

#[derive(Debug, Clone)]
pub(crate) enum Done {
    Imported {
        added: usize,
        updated: usize,
        skipped: Vec<(usize, String)>,
        encoding_guessed: bool,
    },
    Exported(usize),
    /// The headings are unknown. This is the first row.
    Unclear(Vec<String>),
}

#[derive(Debug, Clone)]
pub(crate) enum Message {
    Path(String),
    Choose,
    Chosen(PathBuf),
    Import,
    /// Which of the two, and its column.
    Column(usize, usize),
    Export,
    ExportTo(PathBuf),
    /// The dialog gave no file, after being open this long.
    Unanswered(Duration),
    Done(Result<Done, Error>),
}

impl ScreenMessage for Message {}

impl Import {
    pub(crate) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
        match message {
            Message::Path(path) => {
                self.path = path;
                self.result.take_if(|result| matches!(result, Ok(Done::Unclear(_))));
            }
            Message::Column(which, column) => {
                self.chosen = [0, 1].map(|it| {
                    if it == which {
                        Some(column)
                    } else {
                        self.chosen[it].filter(|other| *other != column)
                    }
                });
                if let [Some(name), Some(number)] = self.chosen {
                    return self.start(cx, self.path.trim().into(), move |store, path| {
                        import(store, path, Some(Columns { name, number }))
                    });
                }
            }
            Message::Choose => {
                return ask(desktop::choose_file(), Message::Chosen);
            }
            Message::Chosen(path) => {
                self.path = path.display().to_string();
                return self.start(cx, path, |store, path| import(store, path, None));
            }
            Message::Import => {
                return self
                    .start(cx, self.path.trim().into(), |store, path| import(store, path, None));
            }
            // A typed path is not confirmed by any dialog, so it may only name a new file.
            Message::Export
                if !self.path.trim().is_empty() && !Path::new(self.path.trim()).exists() =>
            {
                return self.start(cx, self.path.trim().into(), export);
            }
            Message::Export => {
                return ask(desktop::choose_new_file("contacts.vcf"), Message::ExportTo);
            }
            Message::ExportTo(path) => return self.start(cx, path, export),
            // A dialog that could not open looks like one that was cancelled, but for its speed.
            Message::Unanswered(time) => self.no_dialog = time < QUICKEST_CANCEL,
            Message::Done(result) => {
                self.busy = false;
                self.result = Some(result);
            }
        }
        Task::none()
    }

    fn start(
        &mut self,
        cx: &Context,
        path: PathBuf,
        work: impl FnOnce(&Storage, &Path) -> Result<Done, Error> + Send + 'static,
    ) -> Task<Output> {
        self.busy = true;
        self.no_dialog = false;
        self.result = None;
        self.chosen = [None; 2];
        cx.aside(move |phone| Message::Done(work(phone.storage(), &path)))
    }

    pub(crate) fn view(&self) -> Element<'_> {
        let path = form::input("import-path", "", &self.path, Message::Path)
            .on_submit(Message::Import.into());
        let done = |words| widget::note(Glyph::Check, Tone::AccentSoft, words);
        let result = self.result.as_ref().map(|result| match result {
            Err(error) => widget::warning(words::foreign(&error.to_string(), 300)),
            Ok(Done::Unclear(row)) => {
                let choice = |which: usize, id| {
                    let chips = row.iter().enumerate().map(|(index, cell)| {
                        let label = format!("{} {}", index + 1, words::foreign(cell, 24));
                        (
                            label,
                            self.chosen[which] == Some(index),
                            Message::Column(which, index).into(),
                        )
                    });
                    form::choice(id, chips)
                };
                column![
                    muted(tr!("import-unclear")).size(14),
                    choice(0, "import-name-column"),
                    choice(1, "import-number-column")
                ]
                .spacing(12)
                .into()
            }
            Ok(Done::Exported(count)) => done(tr!("exported", count = *count)),
            Ok(Done::Imported { added, updated, skipped, encoding_guessed }) => {
                let summary = done(tr!(
                    "imported",
                    added = *added,
                    updated = *updated,
                    skipped = skipped.len()
                ));
                let lines = skipped.iter().take(SKIPPED_SHOWN);
                let lines = lines.map(|(line, why)| {
                    muted(tr!("import-skipped", line = *line, why = words::foreign(why, 120)))
                        .into()
                });
                column![summary, encoding_guessed.then(|| widget::warning(tr!("import-guessed")))]
                    .extend(lines)
                    .spacing(8)
                    .into()
            }
        });
        let import = small("import", Tone::Key, Message::Import)
            .enabled(!self.busy && !self.path.trim().is_empty());
        let content = column![
            muted(tr!("import-formats")).size(14),
            widget::pill(
                "choose-file",
                Glyph::Import,
                tr!("choose-file"),
                Tone::Accent,
                Message::Choose
            )
            .enabled(!self.busy),
            self.no_dialog.then(|| widget::warning(tr!("no-file-dialog"))),
            form::labelled("import-path", row![path, import].spacing(8).align_y(iced::Center)),
            self.busy.then(|| muted(tr!("loading"))),
            result,
            wide("export", Tone::Key, Message::Export).enabled(!self.busy),
        ];
        widget::page(tr!("import-title"), content).into()
    }
}

fn ask(
    dialog: impl Future<Output = Option<PathBuf>> + Send + 'static,
    chosen: fn(PathBuf) -> Message,
) -> Task<Output> {
    let opened = Instant::now();
    Task::perform(dialog, move |path| {
        path.map_or_else(|| Message::Unanswered(opened.elapsed()), chosen).into()
    })
}

fn import(store: &Storage, path: &Path, columns: Option<Columns>) -> Result<Done, Error> {
    let book = match store.read_address_book(path, columns) {
        Ok(book) => book,
        Err(error) if error.first_row.is_empty() => return Err(Error::Invalid(error.cause)),
        Err(error) => return Ok(Done::Unclear(error.first_row)),
    };
    let done = store.import_contacts(&book.contacts)?;
    let skipped = book.skipped.into_iter().map(|skipped| (skipped.line, skipped.reason)).collect();
    Ok(Done::Imported {
        added: done.added,
        updated: done.updated,
        skipped,
        encoding_guessed: book.encoding_guessed,
    })
}

fn export(store: &Storage, path: &Path) -> Result<Done, Error> {
    store.export_contacts(path).map(Done::Exported)
}
