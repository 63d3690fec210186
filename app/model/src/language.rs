//! The program's text, through Fluent.

use std::cell::Cell;
use std::sync::OnceLock;

pub use fluent_bundle::FluentArgs;
use fluent_bundle::FluentResource;
use fluent_bundle::concurrent::FluentBundle;

/// Tag, own name and messages. The first stands in for any other language.
pub const LANGUAGES: [(&str, &str, &str); 4] = [
    ("en", "English", include_str!("../../../assets/i18n/en.ftl")),
    ("de", "Deutsch", include_str!("../../../assets/i18n/de.ftl")),
    ("fr", "Français", include_str!("../../../assets/i18n/fr.ftl")),
    ("es", "Español", include_str!("../../../assets/i18n/es.ftl")),
];

/// One of [`LANGUAGES`].
#[derive(Debug, Clone, Copy)]
pub struct Language(usize);

thread_local! {
    static CHOSEN: Cell<Language> = const { Cell::new(Language::ENGLISH) };
}

/// Switches this thread to the language of `tag`, or to the first of `system` that we have.
pub fn choose(tag: Option<&str>, system: impl Iterator<Item = String>) {
    let known = |tag: String| {
        let language = tag.split(['-', '_', '.']).next()?.to_ascii_lowercase();
        LANGUAGES.iter().position(|(known, ..)| *known == language).map(Language)
    };
    let mut wanted = tag.map(str::to_owned).into_iter().chain(system);
    CHOSEN.set(wanted.find_map(known).unwrap_or(Language::ENGLISH));
}

impl Language {
    pub(crate) const ENGLISH: Self = Self(0);

    /// That of this thread.
    pub fn chosen() -> Self {
        CHOSEN.get()
    }

    /// The message named `id`. [`tr!`] is the short way to call it.
    pub fn format(self, id: &str, arguments: Option<&FluentArgs>) -> String {
        let text = self.bundle().and_then(|bundle| {
            let pattern = bundle.get_message(id)?.value()?;
            Some(bundle.format_pattern(pattern, arguments, &mut Vec::new()).into_owned())
        });
        debug_assert!(text.is_some(), "no message is named {id}");
        text.unwrap_or_else(|| id.to_owned())
    }

    fn bundle(self) -> Option<&'static FluentBundle<FluentResource>> {
        static BUNDLES: [OnceLock<FluentBundle<FluentResource>>; LANGUAGES.len()] =
            [const { OnceLock::new() }; LANGUAGES.len()];
        let (tag, _, messages) = *LANGUAGES.get(self.0)?;
        Some(BUNDLES.get(self.0)?.get_or_init(|| {
            let mut bundle = FluentBundle::new_concurrent(tag.parse().into_iter().collect());
            // Text from outside has lost its direction characters before it gets here.
            bundle.set_use_isolating(false);
            let resource =
                FluentResource::try_new(messages.to_owned()).unwrap_or_else(|(partial, _)| partial);
            bundle.add_resource_overriding(resource);
            bundle
        }))
    }
}

/// The message of this name, as `tr!("call-number", number = "112")`. It is in the language that
/// this thread has chosen, unless another is named, as `tr!(in Language::ENGLISH, "call-again")`.
#[macro_export]
macro_rules! tr {
    (in $language:expr, $id:expr) => { $language.format($id, None) };
    (in $language:expr, $id:expr, $($name:ident = $value:expr),+) => {{
        let mut arguments = $crate::language::FluentArgs::new();
        $(arguments.set(stringify!($name), $value);)+
        $language.format($id, Some(&arguments))
    }};
    ($($message:tt)+) => {
        $crate::language::tr!(in $crate::language::Language::chosen(), $($message)+)
    };
}
pub use tr;
