//! What a screen reader is told. Our widgets describe themselves to any operation that walks them,
//! and plain text needs no description, so a new screen is readable as it is.

use std::any::Any;
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use accesskit::{
    Action, ActionData, ActionRequest, Affine, Live, Node, NodeId, Rect, Role, TextPosition,
    TextSelection, TreeId, TreeInfo, TreeUpdate,
};
use iced::advanced::widget::operation::{Focusable, Outcome, Scrollable};
use iced::advanced::widget::{Id, Operation};
use iced::{Rectangle, Vector};

const ROOT: NodeId = NodeId(0);

/// A widget's account of itself. It holds all that is walked until an [`End`].
pub(super) struct Part {
    /// With no label, it is named by the text in it.
    pub(super) node: Node,
    /// A field's text, and the ends of its selection, counted in characters.
    pub(super) text: Option<(String, usize, usize)>,
    /// The walk leaves here what a screen reader wants of this widget.
    pub(super) request: Option<Request>,
}

pub(super) struct End;

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Request {
    Press,
    SetText(String),
}

impl Part {
    pub(super) fn new(node: Node) -> Self {
        Self { node, text: None, request: None }
    }
}

struct Open {
    id: NodeId,
    node: Node,
    /// The texts in it, where they make its name.
    words: Vec<String>,
}

/// Walks the widgets, to build a tree or to hand a request to one of them. Both name nodes alike.
pub(super) struct Walk {
    nodes: Vec<(NodeId, Node)>,
    open: Vec<Open>,
    /// How often each key has been met, which tells twins apart.
    seen: HashMap<u64, u64>,
    focus: NodeId,
    last_text: String,
    scrolled: Vector,
    next_scroll: Vector,
    request: Option<ActionRequest>,
}

fn is_glyph(text: &str) -> bool {
    text.chars().all(|c| ('\u{e000}'..='\u{f8ff}').contains(&c) || c.is_whitespace())
}

/// A group has children. Anything else is one thing, with the text in it as its name.
fn is_group(node: &Node) -> bool {
    matches!(node.role(), Role::Window | Role::Dialog | Role::Group | Role::RadioGroup)
}

impl Walk {
    pub(super) fn new(request: Option<ActionRequest>) -> Self {
        Self {
            nodes: Vec::new(),
            open: vec![Open { id: ROOT, node: Node::new(Role::Window), words: Vec::new() }],
            seen: HashMap::new(),
            focus: ROOT,
            last_text: String::new(),
            scrolled: Vector::ZERO,
            next_scroll: Vector::ZERO,
            request,
        }
    }

    /// `announcements` are spoken when they first appear, though nothing shows them.
    pub(super) fn into_tree(
        mut self,
        title: &str,
        scale: f32,
        announcements: &[(u64, String)],
    ) -> TreeUpdate {
        for (serial, words) in announcements {
            let (id, mut node) =
                (self.id_of(("announcement", serial, words)), Node::new(Role::Alert));
            node.set_label(words.as_str());
            node.set_live(Live::Assertive);
            self.add(id, node);
        }
        let mut root = self.open.swap_remove(0).node;
        root.set_label(title);
        root.set_transform(Affine::scale(scale.into()));
        self.nodes.push((ROOT, root));
        let tree = TreeInfo { toolkit_name: Some("iced".into()), ..TreeInfo::new(ROOT) };
        TreeUpdate { nodes: self.nodes, tree: Some(tree), tree_id: TreeId::ROOT, focus: self.focus }
    }

    fn id_of(&mut self, key: impl Hash) -> NodeId {
        let mut hasher = DefaultHasher::new();
        key.hash(&mut hasher);
        let earlier = self.seen.entry(hasher.finish()).or_default();
        *earlier += 1;
        earlier.hash(&mut hasher);
        NodeId(hasher.finish())
    }

    fn rect(&self, bounds: Rectangle) -> Rect {
        let Rectangle { x, y, width, height } = bounds - self.scrolled;
        Rect::new(x.into(), y.into(), (x + width).into(), (y + height).into())
    }

    /// Adds a node to the innermost group, since a note may have a button in it.
    fn add(&mut self, id: NodeId, node: Node) {
        if let Some(group) = self.open.iter_mut().rfind(|open| is_group(&open.node)) {
            group.node.push_child(id);
            self.nodes.push((id, node));
        }
    }

    fn begin(&mut self, widget: Option<&Id>, bounds: Rectangle, part: &mut Part) {
        let mut node = part.node.clone();
        if node.role() == Role::Dialog {
            // What lies beneath cannot be used until it is answered.
            self.nodes.clear();
            self.open.iter_mut().for_each(|open| open.node.clear_children());
            self.focus = ROOT;
        }
        let id = self.id_of((widget, node.role()));
        node.set_bounds(self.rect(bounds));
        if let Some(text) = &part.text {
            self.describe_field(id, &mut node, text);
        }
        let asked = self.request.as_ref().filter(|request| request.target_node == id);
        part.request = asked.and_then(|request| match (request.action, &request.data) {
            (Action::Click, _) => Some(Request::Press),
            (Action::SetValue, Some(ActionData::Value(text))) => {
                Some(Request::SetText(text.to_string()))
            }
            _ => None,
        });
        self.open.push(Open { id, node, words: Vec::new() });
    }

    /// A field is named by the label above it, else by its hint, else by the text beside it.
    fn describe_field(
        &mut self,
        id: NodeId,
        node: &mut Node,
        (text, anchor, caret): &(String, usize, usize),
    ) {
        let label = self
            .open
            .last()
            .filter(|open| open.node.role() == Role::Group)
            .and_then(|open| open.node.label());
        let hint = node.placeholder().filter(|hint| !hint.is_empty());
        let name = label.or(hint).unwrap_or(&self.last_text).to_owned();
        if hint == Some(&name) {
            node.clear_placeholder();
        }
        node.set_label(name);
        let (run_id, mut run) = (self.id_of(("text of", id)), Node::new(Role::TextRun));
        run.set_value(text.as_str());
        run.set_character_lengths(text.chars().map(|c| c.len_utf8() as u8).collect::<Vec<_>>());
        let at = |character_index| TextPosition { node: run_id, character_index };
        node.set_text_selection(TextSelection { anchor: at(*anchor), focus: at(*caret) });
        node.push_child(run_id);
        self.nodes.push((run_id, run));
    }

    fn end(&mut self) {
        let is_a_part = self.open.len() > 1;
        let Some(Open { mut id, mut node, words }) = self.open.pop_if(|_| is_a_part) else {
            return;
        };
        if node.label().is_none() && !words.is_empty() {
            node.set_label(words.join(", "));
        }
        // New words in the same place are new to the listener too.
        if node.live().is_some() {
            id = self.id_of(("live", node.label()));
        }
        self.add(id, node);
    }
}

impl Operation for Walk {
    fn traverse(&mut self, operate: &mut dyn FnMut(&mut dyn Operation)) {
        let outer = self.scrolled;
        self.scrolled += std::mem::replace(&mut self.next_scroll, Vector::ZERO);
        operate(self);
        self.scrolled = outer;
    }

    fn scrollable(
        &mut self,
        _: Option<&Id>,
        _: Rectangle,
        _: Rectangle,
        translation: Vector,
        _: &mut dyn Scrollable,
    ) {
        self.next_scroll = translation;
    }

    fn custom(&mut self, id: Option<&Id>, bounds: Rectangle, state: &mut dyn Any) {
        if let Some(part) = state.downcast_mut::<Part>() {
            self.begin(id, bounds, part);
        } else if state.is::<End>() {
            self.end();
        }
    }

    fn focusable(&mut self, _: Option<&Id>, _: Rectangle, state: &mut dyn Focusable) {
        let Some(id) = self.open.last().map(|open| open.id) else { return };
        match self.request.as_ref().filter(|request| request.action == Action::Focus) {
            Some(request) if request.target_node == id => state.focus(),
            Some(_) => state.unfocus(),
            None => {}
        }
        if state.is_focused() {
            self.focus = id;
        }
    }

    fn text(&mut self, _: Option<&Id>, bounds: Rectangle, text: &str) {
        let Some(open) = self.open.last_mut().filter(|_| !is_glyph(text)) else { return };
        if !is_group(&open.node) {
            return open.words.push(text.to_owned());
        }
        // A label that names its group would be read twice.
        if open.node.role() != Role::Window && open.node.label() == Some(text) {
            return;
        }
        let (parent, mut node) = (open.id, Node::new(Role::Label));
        node.set_value(text);
        node.set_bounds(self.rect(bounds));
        text.clone_into(&mut self.last_text);
        let id = self.id_of(("text in", parent));
        self.add(id, node);
    }

    fn finish(&self) -> Outcome<()> {
        Outcome::Some(())
    }
}
