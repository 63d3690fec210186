//! A line of text to edit, by keyboard or through a screen reader.

use std::rc::Rc;

use accesskit::{Action, Node, Role};
use iced::advanced::widget::{Id, Operation};
use iced::advanced::{Shell, text};
use iced::widget::text_input::{self, TextInput, Value, cursor};
use iced::{Element, Event, Renderer};

use super::wrap::{Behaviour, Inner, wrap};
use crate::access::{End, Part, Request};
use crate::theme;

type InputState = text_input::State<<Renderer as text::Renderer>::Paragraph>;

pub(crate) struct Field<'a, M> {
    input: TextInput<'a, M>,
    facts: Facts<'a, M>,
}

struct Facts<'a, M> {
    id: Id,
    hint: String,
    value: String,
    secure: bool,
    edit: Rc<dyn Fn(String) -> M + 'a>,
    submit: Option<M>,
}

impl<'a, M: Clone + 'a> Field<'a, M> {
    pub(super) fn new(id: Id, hint: &str, value: &str, edit: impl Fn(String) -> M + 'a) -> Self {
        let edit: Rc<dyn Fn(String) -> M> = Rc::new(edit);
        let on_input = edit.clone();
        // The space keeps the caret off the hint.
        let input = TextInput::new(&format!(" {hint}"), value).id(id.clone());
        let input = input.on_input(move |value| on_input(value));
        Self {
            input: input.size(14).padding([11, 12]).style(theme::field),
            facts: Facts {
                id,
                hint: hint.into(),
                value: value.into(),
                secure: false,
                edit,
                submit: None,
            },
        }
    }

    pub(crate) fn on_submit(mut self, message: M) -> Self {
        self.facts.submit = Some(message.clone());
        self.looks(|input| input.on_submit(message))
    }

    pub(crate) fn secure(mut self, secure: bool) -> Self {
        self.facts.secure = secure;
        self.looks(|input| input.secure(secure))
    }

    /// Changes its size or style.
    pub(crate) fn looks(self, change: impl FnOnce(TextInput<'a, M>) -> TextInput<'a, M>) -> Self {
        Self { input: change(self.input), ..self }
    }
}

impl<M: Clone> Behaviour<M> for Facts<'_, M> {
    /// What a screen reader has asked for, until the next event lets it be done.
    type State = Vec<Request>;

    fn operate(
        &self,
        requests: &mut Vec<Request>,
        mut inner: Inner<'_, '_, M>,
        operation: &mut dyn Operation,
    ) {
        let mut node = Node::new(if self.secure { Role::PasswordInput } else { Role::TextInput });
        node.set_placeholder(self.hint.as_str());
        node.add_action(Action::Focus);
        node.add_action(Action::SetValue);
        if self.submit.is_some() {
            node.add_action(Action::Click);
        }
        let value = Value::new(&self.value);
        let value = if self.secure { value.secure() } else { value };
        let (anchor, caret) =
            match inner.tree.state.downcast_ref::<InputState>().cursor().state(&value) {
                cursor::State::Index(index) => (index, index),
                cursor::State::Selection { start, end } => (start, end),
            };
        let characters = |graphemes| value.until(graphemes).to_string().chars().count();
        let text = Some((value.to_string(), characters(anchor), characters(caret)));
        let mut part = Part { text, ..Part::new(node) };
        operation.custom(Some(&self.id), inner.bounds(), &mut part);
        requests.extend(part.request);
        inner.operate(operation);
        operation.custom(None, inner.bounds(), &mut End);
    }

    fn update(
        &self,
        requests: &mut Vec<Request>,
        inner: Inner<'_, '_, M>,
        _: &Event,
        shell: &mut Shell<'_, M>,
    ) {
        for request in requests.drain(..) {
            match (request, &self.submit) {
                (Request::SetText(text), _) => {
                    inner.tree.state.downcast_mut::<InputState>().move_cursor_to_end();
                    shell.publish((self.edit)(text.replace(char::is_control, "")));
                }
                (Request::Press, Some(submit)) => shell.publish(submit.clone()),
                (Request::Press, None) => {}
            }
        }
    }
}

impl<'a, M: Clone + 'a> From<Field<'a, M>> for Element<'a, M> {
    fn from(field: Field<'a, M>) -> Self {
        wrap(field.input, field.facts)
    }
}
