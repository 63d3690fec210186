//! Characters that come along when settings are pasted from a web page or a word processor. They
//! look like TOML's own, so the parser's message would send the reader after the wrong thing.

/// The character's name, and what was meant.
fn lookalike(character: char) -> Option<(&'static str, &'static str)> {
    match character {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => Some(("a no-break space", " ")),
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' => {
            Some(("an invisible character", ""))
        }
        '“' | '”' | '„' => Some(("a curly quote", "\"")),
        '‘' | '’' => Some(("a curly quote", "'")),
        _ if character.is_whitespace() && !character.is_ascii() => Some(("an unusual space", " ")),
        _ => None,
    }
}

/// The line as it was probably meant.
pub(super) fn retyped(line: &str) -> String {
    let plain = |c: char| lookalike(c).map_or_else(|| c.to_string(), |(_, meant)| meant.into());
    line.chars().map(plain).collect()
}

/// Names the first such character in the line.
pub(super) fn cause(line: &str) -> Option<String> {
    (1usize..).zip(line.chars()).find_map(|(column, character)| {
        let (name, _) = lookalike(character)?;
        let code = u32::from(character);
        Some(format!(
            "column {column} has {name} (U+{code:04X}), as text pasted from a web page often does; \
             type the line again"
        ))
    })
}
