//! The numbers in one cell or value. What could be read in two ways is reported, and never guessed.

use sip_core::dial::{Dialled, is_dial_string};

use crate::contact::SUBSCRIBER_DIGITS;
use crate::text::one_line;

/// E.164 allows 15, to which a prefix for calls abroad may add.
const MAX_DIGITS: usize = 17;
const MAX_BYTES: usize = 4096;

/// Each number as it will be stored, or why it cannot be dialled.
pub(super) fn numbers(cell: &str) -> Vec<Result<String, String>> {
    if cell.len() > MAX_BYTES {
        return vec![Err(format!("a number has more than {MAX_BYTES} characters"))];
    }
    // Google joins the numbers of one kind with `:::`.
    let pieces = cell
        .split(":::")
        .flat_map(|it| it.split(['\n', '|']))
        .map(one_line)
        .filter(|it| !it.is_empty());
    let several = |text: String| listed(&text).unwrap_or_else(|| vec![text]);
    pieces.flat_map(several).map(|text| dialable(&text)).collect()
}

fn digits(text: &str) -> usize {
    let number = Dialled::read(text).number;
    if is_dial_string(&number) { number.trim_start_matches('+').len() } else { 0 }
}

/// The pieces of a list of whole numbers.
fn listed(text: &str) -> Option<Vec<String>> {
    let spaced = [" or ", " oder ", " ou ", " o ", " & "]
        .iter()
        .fold(text.replace(" +", "/+"), |text, word| text.replace(word, "/"));
    let pieces: Vec<_> = spaced.split(['/', ',', ';']).map(str::trim).collect();
    let pieces = if text.contains(" +") {
        pieces.into_iter().filter(|it| !it.is_empty()).collect()
    } else {
        pieces
    };
    let (first, rest) = pieces.split_first().filter(|it| !it.1.is_empty())?;
    let is_whole = |piece: &&str| {
        digits(piece) >= SUBSCRIBER_DIGITS && !piece.ends_with('#') || piece.contains('@')
    };
    // After a bare comma, a run of digits of another length is a meeting's number.
    let is_set_apart = |piece: &&str| {
        !text.contains(&format!(",{piece}"))
            || digits(piece) == digits(first)
            || piece.starts_with(['+', '0', '('])
            || piece.contains([' ', '-'])
    };
    // `+49 33203/1234567` is one number with a long area code.
    let is_area_code = first.starts_with('+') && digits(first) < 9;
    (pieces.iter().all(is_whole) && rest.iter().all(is_set_apart) && !is_area_code)
        .then(|| pieces.iter().map(|it| (*it).to_owned()).collect())
}

fn dialable(text: &str) -> Result<String, String> {
    // Spreadsheets keep a number as text by writing '+44… or ="+44…".
    let text = text.trim_start_matches(['\'', '=']).trim_matches('"');
    let lower = text.to_ascii_lowercase();
    if lower.contains("e+") && lower.replace(',', ".").parse::<f64>().is_ok() {
        return Err(format!(
            "a spreadsheet has rounded the number to {text}; save the column as text"
        ));
    }
    let is_figure =
        |it: &&str| it.bytes().all(|byte| byte.is_ascii_digit() || b"+,".contains(&byte));
    let text =
        [".0", ".00"].iter().find_map(|it| text.strip_suffix(it)).filter(is_figure).unwrap_or(text);
    let text = text
        .strip_prefix("tel:")
        .or(text.strip_prefix("TEL:"))
        .filter(|it| !it.contains('%'))
        .unwrap_or(text);
    let Dialled { number, keys, .. } = Dialled::read(text);
    if !is_dial_string(&number) {
        let is_address =
            ["sip:", "sips:"].iter().any(|it| number.to_ascii_lowercase().starts_with(it));
        let is_address = is_address || number.contains('@') && !number.contains(' ');
        return is_address
            .then_some(number)
            .ok_or_else(|| format!("{text:?} is not a number or a SIP address"));
    }
    let is_unclear = match text.split_once('/') {
        // `0664/1234567` is one number. `101/102` and `020 7946 0000/01` are not.
        Some((first, second)) => {
            digits(first) > SUBSCRIBER_DIGITS.saturating_add(usize::from(first.starts_with('+')))
                || digits(first) == digits(second) && !first.starts_with(['0', '+'])
        }
        None => number.len() <= 3 && keys.len() == 4 && text.contains(','),
    };
    if is_unclear || number.len() > MAX_DIGITS && !number.contains(['*', '#']) {
        return Err(format!("{text:?} may be one number or several; give each its own cell"));
    }
    // Letters, grouping commas and a name would mean nothing to another program.
    let is_plain = !text.contains(|c: char| c.is_alphabetic() || ",<".contains(c));
    Ok(if is_plain || !keys.is_empty() && !text.contains('<') {
        text.to_owned()
    } else {
        number + &keys
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_gives_the_numbers_that_it_holds() {
        for (cell, expected) in [
            ("912,345,678", &["912345678"][..]),
            ("2025550110.0", &["2025550110"]),
            ("01.99.00.12.00", &["01.99.00.12.00"]),
            ("0664/1234567", &["0664/1234567"]),
            ("+49 33203/1234567", &["+49 33203/1234567"]),
            ("020 7946 0001/020 7946 0002", &["020 7946 0001", "020 7946 0002"]),
            ("2025550111, 2025550112;2025550113", &["2025550111", "2025550112", "2025550113"]),
            ("+44 20 7946 0001 +44 20 7946 0002", &["+44 20 7946 0001", "+44 20 7946 0002"]),
            ("101\n102", &["101", "102"]),
            ("2025550111,,1234567890", &["2025550111,,1234567890"]),
            ("2025550111,1234567#", &["2025550111,1234567#"]),
            ("202 555 0111 ext. 4", &["202 555 0111 ext. 4"]),
            ("1-888-GO-PIZZA", &["18884674992"]),
            ("Hall <sip:hall@example.com>", &["sip:hall@example.com"]),
        ] {
            assert_eq!(numbers(cell).into_iter().collect::<Result<Vec<_>, _>>().unwrap(), expected);
        }
    }

    #[test]
    fn what_could_be_read_in_two_ways_is_reported() {
        for cell in ["911,234", "101/102", "020 7946 0001/02", "020 7946 0001 020 7946 0002"] {
            assert!(matches!(&numbers(cell)[..], [Err(why)] if why.contains("several")), "{cell}");
        }
    }
}
