//! A button that takes keyboard focus and shows it, which iced's own does not.

use accesskit::{Action, Node, Role};
use iced::advanced::widget::{Id, Operation, Tree, operation, tree};
use iced::advanced::{Clipboard, Layout, Renderer as _, Shell, Widget, layout, mouse, renderer};
use iced::keyboard::{self, key::Named};
use iced::{Border, Color, Element, Event, Length, Rectangle, Renderer, Size, Theme, touch};

use crate::access::{End, Part};
use crate::theme::{HOVER, Ink, Tone};

pub(crate) struct Button<'a, M> {
    id: Id,
    content: Element<'a, M>,
    /// With none, the button is disabled.
    message: Option<M>,
    /// With none, it takes on what lies beneath.
    tone: Option<Tone>,
    radius: f32,
    /// What a screen reader is told beside its text.
    node: Node,
}

impl<'a, M> Button<'a, M> {
    /// The button is as large as `content`, which brings its own padding.
    pub(crate) fn new(
        id: impl Into<Id>,
        content: impl Into<Element<'a, M>>,
        message: impl Into<M>,
    ) -> Self {
        Self {
            id: id.into(),
            content: content.into(),
            message: Some(message.into()),
            tone: None,
            radius: 12.0,
            node: Node::new(Role::Button),
        }
    }

    pub(crate) fn tone(self, tone: Tone) -> Self {
        Self { tone: Some(tone), ..self }
    }

    /// For one of many that have the same label.
    pub(crate) fn with_id(self, id: impl Into<Id>) -> Self {
        Self { id: id.into(), ..self }
    }

    pub(crate) fn round(self) -> Self {
        Self { radius: f32::MAX, ..self }
    }

    pub(crate) fn enabled(self, enabled: bool) -> Self {
        Self { message: self.message.filter(|_| enabled), ..self }
    }

    /// For a button whose face has no words, or not the right ones to speak.
    pub(crate) fn named(mut self, name: String) -> Self {
        self.node.set_label(name);
        self
    }

    /// It is a switch, one of a choice, a tab or a button that stays down, and is on or off.
    pub(crate) fn acting_as(mut self, role: Role, on: bool) -> Self {
        self.node.set_role(role);
        match role {
            Role::Tab => self.node.set_selected(on),
            _ => self.node.set_toggled(on.into()),
        }
        self
    }

    pub(crate) fn expanded(mut self, open: bool) -> Self {
        self.node.set_expanded(open);
        self
    }

    fn fresh_state(&self) -> State {
        State { id: self.id.clone(), focused: false, hovered: false, pressed: false, asked: false }
    }
}

struct State {
    id: Id,
    focused: bool,
    hovered: bool,
    pressed: bool,
    /// A screen reader has pressed it, which the next event carries out.
    asked: bool,
}

impl operation::Focusable for State {
    fn is_focused(&self) -> bool {
        self.focused
    }

    fn focus(&mut self) {
        self.focused = true;
    }

    fn unfocus(&mut self) {
        self.focused = false;
    }
}

impl<M: Clone> Widget<M, Theme, Renderer> for Button<'_, M> {
    fn size(&self) -> Size<Length> {
        self.content.as_widget().size()
    }

    fn tag(&self) -> tree::Tag {
        tree::Tag::of::<State>()
    }

    fn state(&self) -> tree::State {
        tree::State::new(self.fresh_state())
    }

    fn children(&self) -> Vec<Tree> {
        vec![Tree::new(&self.content)]
    }

    fn diff(&self, tree: &mut Tree) {
        // Another button has taken this place. It must not inherit a half-made click, or the focus.
        let state = tree.state.downcast_mut::<State>();
        if state.id != self.id || self.message.is_none() {
            *state = self.fresh_state();
        }
        tree.diff_children(std::slice::from_ref(&self.content));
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
        let mut part = Part::new(self.node.clone());
        match self.message {
            Some(_) => [Action::Click, Action::Focus]
                .into_iter()
                .for_each(|action| part.node.add_action(action)),
            None => part.node.set_disabled(),
        }
        operation.custom(Some(&self.id), layout.bounds(), &mut part);
        tree.state.downcast_mut::<State>().asked |= part.request.is_some();
        if self.message.is_some() {
            operation.focusable(
                Some(&self.id),
                layout.bounds(),
                tree.state.downcast_mut::<State>(),
            );
        }
        self.content.as_widget_mut().operate(&mut tree.children[0], layout, renderer, operation);
        operation.custom(None, layout.bounds(), &mut End);
    }

    fn update(
        &mut self,
        tree: &mut Tree,
        event: &Event,
        layout: Layout<'_>,
        cursor: mouse::Cursor,
        _: &Renderer,
        _: &mut dyn Clipboard,
        shell: &mut Shell<'_, M>,
        _: &Rectangle,
    ) {
        let Some(message) = &self.message else { return };
        let state = tree.state.downcast_mut::<State>();
        let before = (state.focused, state.hovered, state.pressed);
        state.hovered = cursor.is_over(layout.bounds());
        let activated = match event {
            Event::Mouse(mouse::Event::ButtonPressed(mouse::Button::Left))
            | Event::Touch(touch::Event::FingerPressed { .. }) => {
                state.focused = false;
                state.pressed = state.hovered;
                false
            }
            Event::Mouse(mouse::Event::ButtonReleased(mouse::Button::Left))
            | Event::Touch(touch::Event::FingerLifted { .. }) => {
                std::mem::take(&mut state.pressed) && state.hovered
            }
            Event::Keyboard(keyboard::Event::KeyPressed {
                key: keyboard::Key::Named(Named::Enter | Named::Space),
                repeat: false,
                ..
            }) => state.focused,
            _ => false,
        };
        if std::mem::take(&mut state.asked) {
            shell.publish(message.clone());
        } else if activated {
            shell.publish(message.clone());
            shell.capture_event();
        }
        if before != (state.focused, state.hovered, state.pressed) {
            shell.request_redraw();
        }
    }

    fn draw(
        &self,
        tree: &Tree,
        renderer: &mut Renderer,
        theme: &Theme,
        inherited: &renderer::Style,
        layout: Layout<'_>,
        cursor: mouse::Cursor,
        viewport: &Rectangle,
    ) {
        let state = tree.state.downcast_ref::<State>();
        let (background, text_color) = match self.tone {
            Some(_) if self.message.is_none() => {
                (Tone::Key.colours(theme).0, Ink::Muted.colour(theme).scale_alpha(0.5))
            }
            Some(tone) => tone.colours(theme),
            None => (Color::TRANSPARENT, inherited.text_color),
        };
        let mut paint = |bounds: Rectangle, fill: Color, color: Color, width: f32| {
            let radius = self.radius.min(bounds.height.min(bounds.width) / 2.0).into();
            let border = Border { color, width, radius };
            renderer
                .fill_quad(renderer::Quad { bounds, border, ..renderer::Quad::default() }, fill);
        };
        let (bounds, clear) = (layout.bounds(), Color::TRANSPARENT);
        if self.tone.is_some() {
            paint(bounds, background, clear, 0.0);
        }
        if state.hovered {
            let strength = if state.pressed { 2.0 * HOVER } else { HOVER };
            paint(bounds, text_color.scale_alpha(strength), clear, 0.0);
        }
        if state.focused {
            // Inside the button and in its text's colour, the ring is never clipped or faint.
            paint(bounds.shrink(2.0), clear, text_color, 2.0);
        }
        let style = renderer::Style { text_color };
        self.content.as_widget().draw(
            &tree.children[0],
            renderer,
            theme,
            &style,
            layout,
            cursor,
            viewport,
        );
    }

    fn mouse_interaction(
        &self,
        _: &Tree,
        layout: Layout<'_>,
        cursor: mouse::Cursor,
        _: &Rectangle,
        _: &Renderer,
    ) -> mouse::Interaction {
        if self.message.is_some() && cursor.is_over(layout.bounds()) {
            mouse::Interaction::Pointer
        } else {
            mouse::Interaction::None
        }
    }
}

impl<'a, M: Clone + 'a> From<Button<'a, M>> for Element<'a, M> {
    fn from(button: Button<'a, M>) -> Self {
        Self::new(button)
    }
}
