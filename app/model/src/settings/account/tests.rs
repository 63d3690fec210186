use super::*;

const MANUAL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/settings.md");
const HEADING: &str = "| Key | Option | Meaning | Default |\n|---|---|---|---|\n";

fn row(setting: &Setting) -> String {
    let mut meaning = format!("{}.", setting.help);
    match setting.shape {
        Shape::Choice(choices) => {
            let names: Vec<_> = choices.iter().map(|(name, _)| format!("`{name}`")).collect();
            meaning += &format!(" One of {}.", names.join(", "));
        }
        _ if !setting.example.is_empty() => meaning += &format!(" Example: `{}`.", setting.example),
        _ => {}
    }
    if !setting.see.is_empty() {
        let page = setting.see.split('#').next().unwrap();
        meaning += &format!(" See [{page}]({}).", setting.see);
    }
    let default = match setting.text(&Account::default()) {
        value if value.is_empty() => setting.when_unset.to_owned(),
        value => format!("`{value}`"),
    };
    format!("| `{}` | `--{}` | {meaning} | {default} |\n", setting.key, setting.option().0)
}

#[test]
fn the_manual_lists_every_setting_as_it_is_declared() {
    let manual = std::fs::read_to_string(MANUAL).unwrap().replace("\r\n", "\n");
    let (before, rest) = manual.split_once(HEADING).unwrap();
    let (listed, after) = rest.split_at(rest.find("\n\n").map_or(rest.len(), |end| end + 1));
    let declared: String = ACCOUNT_SETTINGS.iter().map(row).collect();
    if std::env::var_os("MAYDAY_BLESS").is_some() {
        return std::fs::write(MANUAL, [before, HEADING, &declared, after].concat()).unwrap();
    }
    assert_eq!(listed, declared, "run this test with MAYDAY_BLESS=1 to renew docs/settings.md");
}

#[test]
fn what_the_form_shows_it_reads_back_unchanged() {
    let file = include_str!("../../../../tests/fixtures/v3/settings.toml");
    let settings: crate::settings::Settings = toml::from_str(file).unwrap();
    let stored = settings.account("Office").unwrap();
    let mut copy = Account::default();
    for setting in ACCOUNT_SETTINGS {
        setting.set_text(&mut copy, &setting.text(stored)).unwrap();
    }
    assert_eq!(&copy, stored);
}

#[test]
fn each_section_is_declared_in_one_piece() {
    let pieces = ACCOUNT_SETTINGS.chunk_by(|a, b| a.section == b.section);
    let sections: Vec<_> = pieces.map(|piece| piece[0].section as u8).collect();
    assert!(sections.is_sorted_by(|a, b| a < b), "{sections:?}");
}
