//! Our labels for the words by which a file describes a number.

use crate::text::fold;

/// The first that fits decides, so that `Business Fax` is a fax.
const LABELS: [(&str, &str); 6] = [
    ("fax", "fax telecopie"),
    ("assistant", "assistant assistent ayudante asistente secretar sekretar"),
    ("pager", "pager localizador radiomessagerie"),
    ("mobile", "cell mobil mobiel movil telemovel celular iphone handy gsm portable"),
    (
        "work",
        "work business company office geschaftlich firma bureau societe trabajo trabalho comercial ufficio lavoro werk zakelijk",
    ),
    ("home", "home privat domicile particular residencial casa abitazione thuis prive"),
];

pub(super) fn label_for(description: &str) -> String {
    let description = fold(description);
    let found =
        LABELS.iter().find(|(_, words)| words.split(' ').any(|word| description.contains(word)));
    found.map_or("", |(label, _)| label).to_owned()
}

/// Whether a call to a number with this label reaches the person.
pub(super) fn is_own(label: &str) -> bool {
    !["fax", "assistant", "pager"].contains(&label)
}
