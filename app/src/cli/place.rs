//! `mayday place`.

use std::collections::BTreeMap;
use std::sync::mpsc;
use std::time::Duration;

use jiff::Timestamp;
use serde_json::json;
use sip_core::location::{Civic, Position, Remark};

use super::output::Output;
use super::{Error, output, readable_settings};
use mayday_model::location::places::{Here, location_of};
use mayday_model::location::{Config, NoPlace, Snapshot, Source, why_unrecognisable};
use mayday_model::network::Network;
use mayday_model::settings::{Place, Settings, same_name};
use mayday_shell::locate::{Event, Locator};
use mayday_store::Store;

/// How long the sources of location have to answer.
const LOCATE_TIME: Duration = Duration::from_secs(3);

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Store a place, and tie it to the present network unless that has a place already
    Add(Add),
    /// Say that this computer is at a stored place, and tie it to the present network too
    Confirm { name: String },
    /// Show the location that an emergency call would carry now
    Current {
        /// Keep running, and print each change
        #[arg(long)]
        follow: bool,
    },
    /// List places
    List,
    /// Remove a place
    Remove { name: String },
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("where").required(true).multiple(true))]
struct Add {
    /// Your name for the place, as Office
    name: String,
    /// One part of the address: street, number, floor, room, city, postcode, country, or any
    /// RFC 5139 element. Repeat it
    #[arg(long, value_name = "KEY=VALUE", value_parser = civic_element, group = "where")]
    civic: Vec<(String, String)>,
    /// Coordinates, a geo: URI or a map link
    #[arg(long, value_name = "COORDINATES", allow_hyphen_values = true, group = "where")]
    position: Option<Position>,
    /// Only store it: the computer is somewhere else now
    #[arg(long)]
    not_here: bool,
}

/// Reads one `--civic` value.
pub(super) fn civic_element(text: &str) -> Result<(String, String), String> {
    let (key, value) = text.split_once('=').ok_or("write a key and a value, as RD=Harbour")?;
    Civic::default().set(key, value).map_err(|error| error.to_string())?;
    Ok((key.to_owned(), value.to_owned()))
}

/// Joins the `--civic` values. Of two for one element, neither may be dropped unseen.
pub(super) fn civic(elements: &[(String, String)]) -> Result<Civic, Error> {
    Civic::from_distinct_pairs(elements.iter().cloned())
        .map_err(|error| Error::Usage(format!("--civic: {error}")))
}

pub(super) fn run(Arguments { action, output }: Arguments, store: &Store) -> Result<(), Error> {
    let settings = readable_settings(store)?;
    let stored = |name: &str| {
        let missing =
            || Error::Usage(format!("no place is named {name:?}; see `mayday place list`"));
        settings.place(name).ok_or_else(missing)
    };
    match action {
        Action::Add(add) => self::add(add, store, output),
        Action::Confirm { name } => {
            let (name, network) =
                (&stored(&name)?.name, mayday_platform::network::read_asking_gateway());
            if let Some(before) = others_here(&network, name, store) {
                output::warn(format_args!("emergency calls here now give {name}, not {before}"));
            }
            let why = confirm(name, &network, store, output)?;
            why.map_or(Ok(()), |why| Err(Error::Failed(unrecognisable(name, why))))
        }
        Action::Current { follow } => current(&settings, follow, output),
        Action::List if settings.places.is_empty() => {
            output.remark("No places yet. See `mayday place add --help`.")
        }
        Action::List => settings.places.iter().try_for_each(|place| {
            // Scripts read one line for each place.
            show_line(place, output)?;
            remarks(place).iter().filter(|remark| remark.is_warning()).for_each(output::warn);
            Ok(())
        }),
        Action::Remove { name } => {
            let name = &stored(&name)?.name;
            store.update_settings(|settings| {
                settings.places.retain(|place| !same_name(&place.name, name))
            })?;
            output.line(&json!({ "removed": name }), format_args!("Removed {name}."))
        }
    }
}

fn add(add: Add, store: &Store, output: Output) -> Result<(), Error> {
    let civic = civic(&add.civic)?;
    let address: BTreeMap<_, _> =
        civic.iter().map(|(key, value)| (key.to_owned(), value.to_owned())).collect();
    if !address.is_empty() && !address.contains_key("country") {
        return Err(Error::Usage("an address needs its country, as --civic country=AT".into()));
    }
    let position = add.position.as_ref().map(Position::to_geo_uri);
    let place = Place { name: add.name.trim().to_owned(), address, position, ..Place::default() };
    store.update_settings(|settings| settings.places.push(place.clone()))?;
    if add.not_here {
        return show(&place, output);
    }
    // The place has been added, so a script must not take what follows for a failure.
    let network = mayday_platform::network::read_asking_gateway();
    if let Some(present) = others_here(&network, &place.name, store) {
        output::warn(format_args!(
            "this network stays tied to {present}, which an emergency call will give. If you are \
             at {0} now, say `mayday place confirm {0:?}`",
            place.name
        ));
        return show(&place, output);
    }
    if let Some(why) = confirm(&place.name, &network, store, output)? {
        output::warn(unrecognisable(&place.name, why));
    }
    Ok(())
}

/// The places besides `name` that `network` is taken for, if there are any.
fn others_here(network: &Network, name: &str, store: &Store) -> Option<String> {
    let settings = store.settings();
    let tied = Here::on(network.link.as_ref()).places(&settings.places);
    let others = tied.into_iter().map(|place| place.name.clone()).filter(|other| other != name);
    others.reduce(|a, b| format!("{a} or {b}"))
}

/// Returns why `network` cannot be recognised again, if it cannot.
fn confirm(
    name: &str,
    network: &Network,
    store: &Store,
    output: Output,
) -> Result<Option<NoPlace>, Error> {
    let here = Here::on(network.link.as_ref());
    store.update_settings(|settings| here.confirm(&mut settings.places, name, Timestamp::now()))?;
    store.settings().place(name).map_or(Ok(()), |place| show(place, output))?;
    Ok(why_unrecognisable(network))
}

fn unrecognisable(name: &str, why: NoPlace) -> String {
    format!(
        "{name} is stored, but will not be chosen here by itself: {why}. \
         Choose the place in the window"
    )
}

fn current(settings: &Settings, follow: bool, output: Output) -> Result<(), Error> {
    let (sender, events) = mpsc::channel();
    let listener = move |event| _ = sender.send(event);
    let locator = Locator::start(Config::from_settings(settings), listener);
    if !follow {
        return show_choice(locator.settled(LOCATE_TIME), output);
    }
    for event in events {
        let Event::Changed(snapshot) = event else { continue };
        if snapshot.pending {
            continue;
        }
        match show_choice(*snapshot, output) {
            Err(Error::Failed(why)) => {
                output.line(&json!({ "source": null, "text": why }), &why)?
            }
            other => other?,
        }
    }
    Ok(())
}

fn show_choice(snapshot: Snapshot, output: Output) -> Result<(), Error> {
    let Some(choice) = snapshot.choice else {
        let silent = snapshot.pending.then(|| "the system or server has not answered".to_owned());
        let no_place = snapshot.no_place.map(|why| why.to_string());
        let causes = [no_place, snapshot.system_problem, snapshot.held_problem, silent];
        let causes: Vec<_> = causes.into_iter().flatten().collect();
        return Err(Error::Failed(format!("no location: {}", causes.join("; "))));
    };
    let (source, name) = match &choice.source {
        Source::Place(name) => ("place", name.as_str()),
        Source::Server => ("server", "Location server"),
        Source::Network(name) => ("network", name.as_str()),
        Source::System => ("os", "This computer"),
        Source::Given => ("given", "Given"),
    };
    let (text, age) = (choice.location.to_string(), choice.age(Timestamp::now()));
    let object = json!({
        "source": source, "name": name, "text": text, "age_s": age.map(|age| age.as_secs()),
        "coarse": choice.is_coarse(), "route": snapshot.route, "offered_lost_url": snapshot.offered_lost_url,
    });
    output.line(&object, format_args!("{name}: {text}"))
}

fn show(place: &Place, output: Output) -> Result<(), Error> {
    show_line(place, output)?;
    remarks(place).iter().try_for_each(|remark| output.location_remark(remark))
}

fn remarks(place: &Place) -> Vec<Remark> {
    location_of(place).map(|location| location.remarks(None)).unwrap_or_default()
}

fn show_line(place: &Place, output: Output) -> Result<(), Error> {
    let spoken =
        location_of(place).map_or_else(|error| error.to_string(), |location| location.to_string());
    let tied =
        if place.networks.is_empty() { "no network".into() } else { place.networks.join(", ") };
    let Place { name, address, position, networks, confirmed_at, .. } = place;
    let object = json!({
        "name": name, "text": spoken, "address": address, "position": position,
        "networks": networks, "confirmed_at": confirmed_at,
    });
    output.line(&object, format_args!("{name}: {spoken} (tied to {tied})"))?;
    if let Some(Err(error)) = position.as_deref().map(str::parse::<Position>) {
        output::warn(format_args!("the position of {name} is not sent: {error}"));
    }
    Ok(())
}
