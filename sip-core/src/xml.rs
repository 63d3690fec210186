//! Small XML documents from the network, read into a tree; and text made safe to write into one.
//!
//! No DTD is read, so no entity beyond XML's own five is ever expanded or fetched.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::name::ResolveResult;
use quick_xml::{NsReader, XmlVersion};

const MAX_BYTES: usize = 256 * 1024;
const MAX_DEPTH: usize = 32;
const MAX_ATTRIBUTES: usize = 64;
/// Each element keeps its namespace, so a long one would multiply the size of the document.
const MAX_NAMESPACE: usize = 256;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Error {
    #[error("the document is over {MAX_BYTES} bytes")]
    TooLarge,
    #[error("elements nest more than {MAX_DEPTH} deep")]
    TooDeep,
    #[error("{0}")]
    Malformed(String),
}

fn malformed(cause: impl ToString) -> Error {
    Error::Malformed(cause.to_string())
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Element {
    /// The name without its prefix.
    pub(crate) name: String,
    /// Empty where there is none, or the prefix was never declared.
    pub(crate) namespace: String,
    pub(crate) children: Vec<Element>,
    attributes: Vec<(String, String)>,
    text: String,
}

impl Element {
    /// The element's own text, without the space around it.
    pub(crate) fn text(&self) -> &str {
        self.text.trim()
    }

    pub(crate) fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub(crate) fn child(&self, name: &str) -> Option<&Element> {
        self.children.iter().find(|child| child.name == name)
    }

    pub(crate) fn children_named<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Element> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The first element of this name at any depth below, in document order.
    pub(crate) fn find(&self, name: &str) -> Option<&Element> {
        self.children.iter().find_map(|c| if c.name == name { Some(c) } else { c.find(name) })
    }
}

/// Reads a document and gives its root.
pub(crate) fn parse(bytes: &[u8]) -> Result<Element, Error> {
    if bytes.len() > MAX_BYTES {
        return Err(Error::TooLarge);
    }
    // A byte-order mark overrides the encoding given here.
    let (text, _, _) = encoding_of(bytes).decode(bytes);
    let mut reader = NsReader::from_str(&text);
    reader.config_mut().expand_empty_elements = true;
    // An operator who types "Fire & Rescue" into a template must not stop an emergency call.
    reader.config_mut().allow_dangling_amp = true;
    let mut open: Vec<Element> = Vec::new();
    loop {
        let (namespace, event) = reader.read_resolved_event().map_err(malformed)?;
        let text = match event {
            Event::Start(_) if open.len() == MAX_DEPTH => return Err(Error::TooDeep),
            Event::Start(start) => {
                open.push(element(&namespace, &start)?);
                continue;
            }
            Event::End(_) => {
                let closed = open.pop().ok_or_else(|| malformed("an end tag has no start"))?;
                match open.last_mut() {
                    Some(parent) => parent.children.push(closed),
                    None => return Ok(closed),
                }
                continue;
            }
            Event::Text(text) => text.xml10_content(),
            Event::CData(text) => text.xml10_content(),
            Event::GeneralRef(reference) => resolve(&reference).into(),
            Event::Eof => return Err(malformed("the document ends before its root element does")),
            _ => continue,
        };
        if let Some(element) = open.last_mut() {
            element.text.push_str(&text);
        }
    }
}

fn element(namespace: &ResolveResult, start: &BytesStart) -> Result<Element, Error> {
    let namespace = match namespace {
        ResolveResult::Bound(namespace) => namespace.into_inner(),
        _ => "",
    };
    if namespace.len() > MAX_NAMESPACE {
        return Err(malformed("a namespace name is too long"));
    }
    let mut attributes = Vec::new();
    for attribute in start.attributes() {
        if attributes.len() == MAX_ATTRIBUTES {
            return Err(malformed("an element has too many attributes"));
        }
        let attribute = attribute.map_err(malformed)?;
        let value = attribute.normalized_value(XmlVersion::Implicit1_0).map_err(malformed)?;
        attributes.push((attribute.key.into_inner().to_owned(), value.into_owned()));
    }
    let name = start.local_name().into_inner().to_owned();
    Ok(Element { name, namespace: namespace.to_owned(), attributes, ..Element::default() })
}

/// What a reference stands for. One that a DTD would have to define stays as it was written.
fn resolve(reference: &BytesRef) -> String {
    match (reference.resolve_char_ref(), resolve_xml_entity(reference)) {
        (Ok(Some(character)), _) => character.to_string(),
        (_, Some(text)) => text.to_owned(),
        _ => format!("&{};", &**reference),
    }
}

/// XML 1.0 appendix F, for a document with no byte-order mark.
fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    let declared = || {
        let head = String::from_utf8_lossy(bytes.get(..128).unwrap_or(bytes));
        let (declaration, _) = head.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
        let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
        // The declaration was readable as ASCII, so a claim of UTF-16 is false.
        Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.is_ascii_compatible())
    };
    match bytes {
        [b'<', 0, ..] => UTF_16LE,
        [0, b'<', ..] => UTF_16BE,
        _ => declared().unwrap_or(UTF_8),
    }
}

/// Text for an element or a double-quoted attribute, less the characters that XML forbids.
pub(crate) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\t' | '\n' | '\r' => escaped.push(character),
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => {}
            _ => escaped.push(character),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_names_namespaces_and_text() {
        let root =
            parse(br#"<p:a xmlns:p="urn:x" k="1&amp;2"><b> x &lt;&#252;<![CDATA[&]]> </b></p:a>"#)
                .unwrap();
        assert_eq!((root.name.as_str(), root.namespace.as_str()), ("a", "urn:x"));
        assert_eq!(root.attribute("k"), Some("1&2"));
        assert_eq!(root.child("b").unwrap().text(), "x <ü&");
    }

    #[test]
    fn every_encoding_gives_the_same_text() {
        let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
        for bytes in [
            "\u{feff}<a>ü</a>".as_bytes().to_vec(),
            utf16("\u{feff}<a>ü</a>"),
            utf16("<a>ü</a>"),
            b"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xfc</a>".to_vec(),
            "<?xml version='1.0' encoding='UTF-16'?><a>ü</a>".as_bytes().to_vec(),
        ] {
            assert_eq!(parse(&bytes).unwrap().text(), "ü");
        }
    }

    #[test]
    fn entities_are_not_expanded() {
        let root = parse(br#"<!DOCTYPE a [<!ENTITY e "boom">]><a>&e;</a>"#).unwrap();
        assert_eq!(root.text(), "&e;");
    }

    #[test]
    fn limits_and_broken_documents_are_refused() {
        assert_eq!(parse("<a>".repeat(33).as_bytes()), Err(Error::TooDeep));
        assert_eq!(parse(&vec![b' '; MAX_BYTES + 1]), Err(Error::TooLarge));
        for broken in ["", "<a>", "<a></b>", "</a>"] {
            assert!(parse(broken.as_bytes()).is_err(), "{broken}");
        }
    }

    #[test]
    fn escaping_drops_forbidden_characters() {
        assert_eq!(escape("a\0<\"&\u{ffff}>"), "a&lt;&quot;&amp;&gt;");
    }
}
