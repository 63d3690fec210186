//! A searchable list of any length, of which only the rows near the screen are loaded and laid out.

use iced::widget::{column, container, keyed_column, row, space};
use iced::{Center, Element, Fill, Task};

use super::{BODY, Button, Glyph, clipped, empty, muted, scroll};
use crate::context::Context;
use crate::event::Emit;
use mayday_model::language::tr;
use mayday_model::storage::{Error, Page};
use mayday_shell::Storage;

const ROW_HEIGHT: u32 = 56;
/// The loaded rows start at a multiple of this, and are four times as many.
const STEP: u32 = 16;

/// The answer to a request for rows.
#[derive(Debug, Clone)]
pub(crate) struct Loaded<T> {
    pub(crate) query: String,
    pub(crate) offset: u32,
    pub(crate) rows: Result<Vec<T>, String>,
}

pub(crate) struct List<T> {
    pub(crate) query: String,
    wanted: u32,
    /// How many rows are known to exist, which grows as the user scrolls.
    length: u32,
    loaded: Option<Loaded<T>>,
}

impl<T> Default for List<T> {
    fn default() -> Self {
        Self { query: String::new(), wanted: 0, length: 0, loaded: None }
    }
}

impl<T> List<T> {
    /// Asks the store for the rows near the screen.
    pub(crate) fn load<M: Emit, N: Into<M> + 'static>(
        &self,
        cx: &Context,
        fetch: fn(&Storage, &str, Page) -> Result<Vec<T>, Error>,
        loaded: fn(Loaded<T>) -> N,
    ) -> Task<M>
    where
        T: 'static,
    {
        let (query, page) = (self.query.clone(), self.page());
        cx.with_store(move |store| {
            let rows = fetch(store, &query, page).map_err(|error| error.to_string());
            loaded(Loaded { query, offset: page.offset, rows })
        })
    }

    fn page(&self) -> Page {
        Page { offset: self.wanted, limit: 4 * STEP }
    }

    pub(crate) fn search<M: Emit>(&mut self, query: String) -> Task<M> {
        self.query = query;
        self.wanted = 0;
        self.length = 0;
        iced::widget::operation::snap_to(BODY, iced::widget::operation::RelativeOffset::START)
    }

    /// Whether other rows are needed now.
    pub(crate) fn scroll_to(&mut self, pixels: f32) -> bool {
        let wanted = (pixels as u32 / ROW_HEIGHT / STEP).saturating_sub(1) * STEP;
        std::mem::replace(&mut self.wanted, wanted) != wanted
    }

    pub(crate) fn accept<M: Emit>(&mut self, loaded: Loaded<T>) -> Task<M> {
        if loaded.query == self.query && loaded.offset == self.wanted {
            let count = loaded.rows.as_ref().map_or(0, Vec::len) as u32;
            let end = loaded.offset + count;
            self.length = if count < self.page().limit { end } else { self.length.max(end) };
            self.loaded = Some(loaded);
        }
        Task::none()
    }

    /// `nothing` is the glyph and the message of a list with no rows at all.
    pub(crate) fn view<'a, M: Emit>(
        &'a self,
        nothing: (Glyph, &str),
        draw: impl Fn(&'a T) -> Element<'a, M>,
        scrolled: impl Fn(f32) -> M + 'a,
    ) -> Element<'a, M> {
        let Some(Loaded { offset, rows, query }) = &self.loaded else {
            return empty(nothing.0, tr!("loading"));
        };
        let rows = match rows {
            Err(cause) => return empty(Glyph::Warning, cause.clone()),
            Ok(rows) if rows.is_empty() && *offset == 0 => {
                return empty(
                    nothing.0,
                    tr!(if query.is_empty() { nothing.1 } else { "no-matches" }),
                );
            }
            Ok(rows) => rows,
        };
        let below = self.length.saturating_sub(offset + rows.len() as u32);
        let rows = (*offset..)
            .zip(rows)
            .map(|(index, row)| (index, container(draw(row)).center_y(ROW_HEIGHT).into()));
        let content = column![
            space().height(offset * ROW_HEIGHT),
            keyed_column(rows).width(Fill),
            space().height(below * ROW_HEIGHT)
        ];
        let list = scroll(content.padding([0, 8])).id(BODY).height(Fill);
        list.on_scroll(move |viewport| scrolled(viewport.absolute_offset().y)).into()
    }
}

/// A row's main button: a picture, a name and a line under it.
pub(crate) fn entry<'a, M: Emit>(
    id: String,
    picture: impl Into<Element<'a, M>>,
    name: String,
    detail: String,
    message: impl Into<M>,
) -> Button<'a, M> {
    let words = column![clipped(super::text(name).size(15)), clipped(muted(detail).size(12))];
    Button::new(
        id,
        row![picture.into(), words].spacing(12).padding([6, 8]).width(Fill).align_y(Center),
        message,
    )
}
