//! The answer of a WebDAV server (RFC 4918 13), as far as CardDAV needs it.

use std::io::BufRead;

use quick_xml::Reader;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::Event;

use mayday_model::directory::Problem;

const MAX_DEPTH: usize = 32;

/// One `response` of a multistatus.
#[derive(Debug, Default, PartialEq)]
pub struct Resource {
    pub href: String,
    pub status: String,
    pub is_book: bool,
    pub principal: String,
    pub home: String,
    pub card: String,
}

/// Holds one card at a time, since cards with photographs make large answers.
pub fn read(source: impl BufRead, mut each: impl FnMut(Resource)) -> Result<(), Problem> {
    let broken = |cause: &dyn std::fmt::Display| {
        Problem::Other(format!("the server's answer cannot be read: {cause}"))
    };
    let mut reader = Reader::from_reader(source);
    reader.config_mut().expand_empty_elements = true;
    let (mut buffer, mut path, mut resource) = (Vec::new(), Vec::new(), Resource::default());
    loop {
        buffer.clear();
        let text = match reader.read_event_into(&mut buffer).map_err(|error| broken(&error))? {
            Event::Start(_) if path.len() == MAX_DEPTH => return Err(broken(&"it nests too deep")),
            Event::Start(start) => {
                let name = start.local_name().into_inner().to_owned();
                if path.is_empty() && name != "multistatus" {
                    return Err(Problem::NotFound);
                }
                resource.is_book |= name == "addressbook";
                path.push(name);
                continue;
            }
            Event::End(_) => {
                match path.pop().as_deref() {
                    Some("response") => each(std::mem::take(&mut resource)),
                    _ if path.is_empty() => return Ok(()),
                    _ => {}
                }
                continue;
            }
            Event::Text(text) => text.xml10_content().into_owned(),
            Event::CData(text) => text.xml10_content().into_owned(),
            Event::GeneralRef(name) => match name.resolve_char_ref() {
                Ok(Some(character)) => character.to_string(),
                _ => resolve_xml_entity(&name).unwrap_or_default().to_owned(),
            },
            Event::Eof => return Err(broken(&"it is cut short")),
            _ => continue,
        };
        let [.., parent, name] = &path[..] else { continue };
        match (parent.as_str(), name.as_str()) {
            ("response", "href") => resource.href.push_str(&text),
            ("response", "status") => resource.status.push_str(&text),
            ("current-user-principal", "href") => resource.principal.push_str(&text),
            ("addressbook-home-set", "href") => resource.home.push_str(&text),
            (_, "address-data") => resource.card.push_str(&text),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ANSWER: &str = "<D:multistatus xmlns:D='DAV:' xmlns:C='c'><D:response><D:href>/a&amp;b</D:href>\
        <D:propstat><D:prop><C:address-data>FN:S&#252;d <![CDATA[<&>]]></C:address-data></D:prop>\
        <D:status>HTTP/1.1 200 OK</D:status></D:propstat></D:response></D:multistatus>";

    #[test]
    fn an_answer_counts_only_when_it_is_whole() {
        let mut found = Vec::new();
        assert_eq!(read(ANSWER.as_bytes(), |it| found.push(it)), Ok(()));
        let card =
            Resource { href: "/a&b".into(), card: "FN:Süd <&>".into(), ..Resource::default() };
        assert_eq!(found, [card]);
        for at in 0..ANSWER.len() {
            assert!(read(&ANSWER.as_bytes()[..at], drop).is_err(), "{at}");
        }
        assert_eq!(read(&b"<html></html>"[..], drop), Err(Problem::NotFound));
    }
}
