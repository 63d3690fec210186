//! A widget that looks and acts like the one in it, and adds a [`Behaviour`].

use iced::advanced::widget::{Operation, Tree, tree};
use iced::advanced::{Clipboard, Layout, Shell, Widget, layout, mouse, renderer};
use iced::{Element, Event, Length, Rectangle, Renderer, Size, Theme};

/// The widget that is wrapped, ready to be walked.
pub(super) struct Inner<'a, 'b, M> {
    content: &'a mut Element<'b, M>,
    pub(super) tree: &'a mut Tree,
    layout: Layout<'a>,
    renderer: &'a Renderer,
}

impl<M> Inner<'_, '_, M> {
    pub(super) fn bounds(&self) -> Rectangle {
        self.layout.bounds()
    }

    pub(super) fn operate(&mut self, operation: &mut dyn Operation) {
        self.content.as_widget_mut().operate(self.tree, self.layout, self.renderer, operation);
    }
}

pub(super) trait Behaviour<M> {
    type State: Default + 'static;

    fn operate(
        &self,
        _: &mut Self::State,
        mut inner: Inner<'_, '_, M>,
        operation: &mut dyn Operation,
    ) {
        inner.operate(operation);
    }

    /// `content` draws the wrapped widget, whose state is `inner`.
    fn draw(
        &self,
        _inner: &Tree,
        _bounds: Rectangle,
        _: &renderer::Style,
        renderer: &mut Renderer,
        content: impl FnOnce(&mut Renderer),
    ) {
        content(renderer);
    }

    /// The wrapped widget has had the event already.
    fn update(&self, _: &mut Self::State, _: Inner<'_, '_, M>, _: &Event, _: &mut Shell<'_, M>) {}
}

pub(super) fn wrap<'a, M: 'a>(
    content: impl Into<Element<'a, M>>,
    behaviour: impl Behaviour<M> + 'a,
) -> Element<'a, M> {
    Element::new(Wrap { content: content.into(), behaviour })
}

struct Wrap<'a, M, B> {
    content: Element<'a, M>,
    behaviour: B,
}

impl<M, B: Behaviour<M>> Widget<M, Theme, Renderer> for Wrap<'_, M, B> {
    fn size(&self) -> Size<Length> {
        self.content.as_widget().size()
    }

    fn tag(&self) -> tree::Tag {
        tree::Tag::of::<B::State>()
    }

    fn state(&self) -> tree::State {
        tree::State::new(B::State::default())
    }

    fn children(&self) -> Vec<Tree> {
        vec![Tree::new(&self.content)]
    }

    fn diff(&self, tree: &mut Tree) {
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
        let inner =
            Inner { content: &mut self.content, tree: &mut tree.children[0], layout, renderer };
        self.behaviour.operate(tree.state.downcast_mut(), inner, operation);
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
        let (content, child) = (&mut self.content, &mut tree.children[0]);
        content
            .as_widget_mut()
            .update(child, event, layout, cursor, renderer, clipboard, shell, viewport);
        let inner = Inner { content, tree: child, layout, renderer };
        self.behaviour.update(tree.state.downcast_mut(), inner, event, shell);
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
        let (content, inner) = (self.content.as_widget(), &tree.children[0]);
        self.behaviour.draw(inner, layout.bounds(), style, renderer, |renderer| {
            content.draw(inner, renderer, theme, style, layout, cursor, viewport)
        });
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
