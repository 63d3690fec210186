//! The part of the window that has the keyboard: a screen, or the dialog over it.
//!
//! Focus moves here, within the key's own event, so that quick typing lands where it was meant.

use iced::advanced::widget::operation::{self, Outcome, focusable};
use iced::advanced::widget::{Id, Operation, Tree, tree};
use iced::advanced::{Clipboard, Layout, Shell, Widget, layout, mouse, renderer};
use iced::keyboard::{self, key::Named};
use iced::time::{Duration, Instant};
use iced::window::{self, RedrawRequest};
use iced::{Element, Event, Length, Point, Rectangle, Renderer, Size, Theme, Vector};

use crate::keys::Key;

/// The part of a screen that scrolls.
pub(crate) const BODY: Id = Id::new("body");

/// The longest time and way between the two presses of a double click.
const DOUBLE_CLICK: (Duration, f32) = (Duration::from_millis(500), 8.0);

pub(crate) struct Scope<'a, M> {
    /// Names what is shown. When it changes, focus and scrolling start afresh.
    pub(crate) scene: String,
    /// The control that has the focus at first, and again whenever the number changes.
    pub(crate) focus: (Option<&'static str>, u32),
    /// Keys do nothing before this.
    pub(crate) deaf_until: Option<Instant>,
    pub(crate) content: Element<'a, M>,
}

struct State {
    scene: String,
    focus: Option<(Option<&'static str>, u32)>,
    opened: Instant,
    /// The last press of the pointer, which may have been on the scene before this one.
    pressed: Option<(Instant, Point)>,
}

impl State {
    /// Whether this press is the rest of a double click on another scene. After Answer or Call,
    /// it would land on Hang up.
    fn is_left_over(&mut self, at: Point) -> bool {
        let (now, (time, way)) = (Instant::now(), DOUBLE_CLICK);
        let left_over = self.pressed.is_some_and(|(then, there)| {
            then < self.opened && now < then + time && there.distance(at) < way
        });
        if !left_over {
            self.pressed = Some((now, at));
        }
        left_over
    }
}

impl<M: From<Key>> Scope<'_, M> {
    fn run(
        &mut self,
        tree: &mut Tree,
        layout: Layout<'_>,
        renderer: &Renderer,
        operation: impl Operation + 'static,
    ) {
        let mut operation: Box<dyn Operation> = Box::new(operation);
        loop {
            self.operate(tree, layout, renderer, operation.as_mut());
            let Outcome::Chain(next) = operation.finish() else { return };
            operation = next;
        }
    }
}

impl<M: From<Key>> Widget<M, Theme, Renderer> for Scope<'_, M> {
    fn size(&self) -> Size<Length> {
        self.content.as_widget().size()
    }

    fn tag(&self) -> tree::Tag {
        tree::Tag::of::<State>()
    }

    fn state(&self) -> tree::State {
        tree::State::new(State {
            scene: self.scene.clone(),
            focus: None,
            opened: Instant::now(),
            pressed: None,
        })
    }

    fn children(&self) -> Vec<Tree> {
        vec![Tree::new(&self.content)]
    }

    fn diff(&self, tree: &mut Tree) {
        if tree.state.downcast_ref::<State>().scene == self.scene {
            tree.diff_children(std::slice::from_ref(&self.content));
        } else {
            let pressed = tree.state.downcast_ref::<State>().pressed;
            tree.state = self.state();
            tree.state.downcast_mut::<State>().pressed = pressed;
            tree.children = self.children();
        }
    }

    fn layout(
        &mut self,
        tree: &mut Tree,
        renderer: &Renderer,
        limits: &layout::Limits,
    ) -> layout::Node {
        self.content.as_widget_mut().layout(&mut tree.children[0], renderer, limits)
    }

    fn operate(
        &mut self,
        tree: &mut Tree,
        layout: Layout<'_>,
        renderer: &Renderer,
        operation: &mut dyn Operation,
    ) {
        self.content.as_widget_mut().operate(&mut tree.children[0], layout, renderer, operation);
    }

    fn update(
        &mut self,
        tree: &mut Tree,
        event: &Event,
        layout: Layout<'_>,
        cursor: mouse::Cursor,
        renderer: &Renderer,
        clipboard: &mut dyn Clipboard,
        shell: &mut Shell<'_, M>,
        viewport: &Rectangle,
    ) {
        if tree.state.downcast_mut::<State>().focus.replace(self.focus) != Some(self.focus) {
            let id = Id::new(self.focus.0.unwrap_or_default());
            self.run(tree, layout, renderer, focusable::focus(id));
        }
        if matches!(event, Event::Keyboard(keyboard::Event::KeyPressed { .. }))
            && self.deaf_until.is_some_and(|time| Instant::now() < time)
        {
            return shell.capture_event();
        }
        if let (Event::Mouse(mouse::Event::ButtonPressed(_)), Some(at)) = (event, cursor.position())
            && tree.state.downcast_mut::<State>().is_left_over(at)
        {
            return shell.capture_event();
        }
        let mut key = None;
        if let Event::Keyboard(pressed @ keyboard::Event::KeyPressed { key: raw, modifiers, .. }) =
            event
        {
            if let keyboard::Key::Named(named @ (Named::Tab | Named::ArrowUp | Named::ArrowDown)) =
                raw
            {
                if modifiers.shift() || *named == Named::ArrowUp {
                    self.run(tree, layout, renderer, focusable::focus_previous());
                } else {
                    self.run(tree, layout, renderer, focusable::focus_next());
                }
                self.run(tree, layout, renderer, Reveal::default());
                shell.request_redraw();
                return shell.capture_event();
            }
            key = Key::read(pressed);
        }
        if let Some(Key::Scroll(pages)) = key {
            self.run(tree, layout, renderer, ScrollBy(pages));
            return shell.request_redraw();
        }
        // Time stands still for the content, so the caret never blinks and an idle window never draws.
        let redraw = matches!(event, Event::Window(window::Event::RedrawRequested(_)));
        let frozen = Event::Window(window::Event::RedrawRequested(
            tree.state.downcast_ref::<State>().opened,
        ));
        if !key.is_some_and(Key::overrides_fields) {
            let (child, event) = (&mut tree.children[0], if redraw { &frozen } else { event });
            self.content
                .as_widget_mut()
                .update(child, event, layout, cursor, renderer, clipboard, shell, viewport);
        }
        if let RedrawRequest::At(_) = shell.redraw_request() {
            Shell::replace_redraw_request(shell, RedrawRequest::Wait);
        }
        if let Some(key) = key.filter(|_| !shell.is_event_captured()) {
            shell.publish(key.into());
            shell.capture_event();
        }
    }

    fn draw(
        &self,
        tree: &Tree,
        renderer: &mut Renderer,
        theme: &Theme,
        style: &renderer::Style,
        layout: Layout<'_>,
        cursor: mouse::Cursor,
        viewport: &Rectangle,
    ) {
        self.content.as_widget().draw(
            &tree.children[0],
            renderer,
            theme,
            style,
            layout,
            cursor,
            viewport,
        );
    }

    fn mouse_interaction(
        &self,
        tree: &Tree,
        layout: Layout<'_>,
        cursor: mouse::Cursor,
        viewport: &Rectangle,
        renderer: &Renderer,
    ) -> mouse::Interaction {
        self.content.as_widget().mouse_interaction(
            &tree.children[0],
            layout,
            cursor,
            viewport,
            renderer,
        )
    }
}

impl<'a, M: From<Key> + 'a> From<Scope<'a, M>> for Element<'a, M> {
    fn from(scope: Scope<'a, M>) -> Self {
        Self::new(scope)
    }
}

/// Scrolls the focused control into view.
#[derive(Default)]
struct Reveal {
    /// The scrollable that is about to be entered: what it shows, in its content's coordinates.
    next: Option<Rectangle>,
    inside: Option<Rectangle>,
    pages: f32,
}

impl Operation for Reveal {
    fn traverse(&mut self, operate: &mut dyn FnMut(&mut dyn Operation)) {
        let outer = self.inside;
        self.inside = self.next.take().or(outer);
        operate(self);
        self.inside = outer;
    }

    fn scrollable(
        &mut self,
        _: Option<&Id>,
        bounds: Rectangle,
        _: Rectangle,
        translation: Vector,
        _: &mut dyn operation::Scrollable,
    ) {
        self.next = Some(bounds + translation);
    }

    fn focusable(
        &mut self,
        _: Option<&Id>,
        bounds: Rectangle,
        state: &mut dyn operation::Focusable,
    ) {
        // Room for a field's label.
        const MARGIN: f32 = 32.0;
        if let Some(shown) = self.inside.filter(|_| state.is_focused()) {
            let above = bounds.y - MARGIN - shown.y;
            let below = bounds.y + bounds.height + MARGIN - shown.y - shown.height;
            self.pages = above.min(below.max(0.0)) / shown.height.max(1.0);
        }
    }

    fn finish(&self) -> Outcome<()> {
        Outcome::Chain(Box::new(ScrollBy(self.pages)))
    }
}

/// Scrolls the screen's body by a share of its height.
struct ScrollBy(f32);

impl Operation for ScrollBy {
    fn traverse(&mut self, operate: &mut dyn FnMut(&mut dyn Operation)) {
        operate(self);
    }

    fn scrollable(
        &mut self,
        id: Option<&Id>,
        bounds: Rectangle,
        content: Rectangle,
        _: Vector,
        state: &mut dyn operation::Scrollable,
    ) {
        if id == Some(&BODY) {
            let offset =
                operation::scrollable::AbsoluteOffset { x: 0.0, y: self.0 * bounds.height };
            state.scroll_by(offset, bounds, content);
        }
    }
}
