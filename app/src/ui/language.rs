//! The window's text, through Fluent.

use std::cell::RefCell;

use fluent_bundle::{FluentArgs, FluentBundle, FluentResource};

/// Tag, own name and messages. The first stands in for any other language.
pub(super) const LANGUAGES: [(&str, &str, &str); 4] = [
    ("en", "English", include_str!("../../../assets/i18n/en.ftl")),
    ("de", "Deutsch", include_str!("../../../assets/i18n/de.ftl")),
    ("fr", "Français", include_str!("../../../assets/i18n/fr.ftl")),
    ("es", "Español", include_str!("../../../assets/i18n/es.ftl")),
];

thread_local! {
    static BUNDLE: RefCell<Option<FluentBundle<FluentResource>>> = const { RefCell::new(None) };
}

/// Switches this thread to the language of `tag`, or to the first of the system's that we have.
pub(super) fn choose(tag: Option<&str>) {
    let known = |tag: String| {
        let language = tag.split(['-', '_', '.']).next()?.to_ascii_lowercase();
        LANGUAGES.into_iter().find(|(known, ..)| *known == language)
    };
    let mut wanted = tag.map(str::to_owned).into_iter().chain(sys_locale::get_locales());
    let (tag, _, messages) = wanted.find_map(known).unwrap_or(LANGUAGES[0]);
    let mut bundle = FluentBundle::new(tag.parse().into_iter().collect());
    // Text from outside has lost its direction characters before it gets here.
    bundle.set_use_isolating(false);
    let resource =
        FluentResource::try_new(messages.to_owned()).unwrap_or_else(|(partial, _)| partial);
    bundle.add_resource_overriding(resource);
    BUNDLE.set(Some(bundle));
}

pub(super) fn format(id: &str, arguments: Option<&FluentArgs>) -> String {
    let text = BUNDLE.with_borrow(|bundle| {
        let bundle = bundle.as_ref()?;
        let pattern = bundle.get_message(id)?.value()?;
        Some(bundle.format_pattern(pattern, arguments, &mut Vec::new()).into_owned())
    });
    #[cfg(test)]
    assert!(text.is_some(), "no message is named {id}");
    text.unwrap_or_else(|| id.to_owned())
}

/// The message of this name, as `tr!("call-number", number = "112")`.
macro_rules! tr {
    ($id:expr) => { $crate::ui::language::format($id, None) };
    ($id:expr, $($name:ident = $value:expr),+) => {{
        let mut arguments = fluent_bundle::FluentArgs::new();
        $(arguments.set(stringify!($name), $value);)+
        $crate::ui::language::format($id, Some(&arguments))
    }};
}
pub(super) use tr;
