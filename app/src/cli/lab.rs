//! `mayday lab`: the lab network, for any phone.

use std::fs;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Instant;
use std::{io, thread};

use mayday_lab::{Command, Config, Event, Lab, Options, Scenario, StartError, Subscriber};
use serde::Serialize;
use serde_json::json;
use tokio::sync::mpsc;

use super::campaign::{Campaign, CampaignOptions};
use super::output::Output;
use super::signals::stop_requested;
use super::{Error, campaign, output};

const COMMANDS: &str = "type TEXT, locate, transfer, hangup, callback, quit";
/// How far standard input is read ahead of the lab.
const MAX_WAITING_LINES: usize = 16;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The address for UDP and TCP; TLS is on the next port
    #[arg(long, value_name = "ADDR:PORT", default_value = "127.0.0.1:5060")]
    listen: String,
    /// The home domain
    #[arg(long, value_name = "NAME", default_value = "lab.test")]
    domain: String,
    /// Someone who may register; repeat it [default: alice:mayday and bob:mayday]
    #[arg(long, value_name = "NAME:PASSWORD")]
    subscriber: Vec<String>,
    /// A subscriber with AKA; opc= may stand for op=, and ,v2 asks for AKAv2-MD5
    #[arg(long, value_name = "NAME:k=HEX,op=HEX")]
    isim: Vec<String>,
    /// A built-in scenario, or a TOML file
    #[arg(long, value_name = "NAME", default_value = "normal")]
    scenario: String,
    /// List the built-in scenarios
    #[arg(long)]
    list_scenarios: bool,
    /// The port for HELD and LoST [default: any]
    #[arg(long, value_name = "PORT")]
    http_port: Option<u16>,
    /// Write the TLS certificate to this file, for a phone to trust
    #[arg(long, value_name = "PEM")]
    certificate: Option<PathBuf>,
    /// Write every hop to this file, for Wireshark and `mayday check`
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
    /// Have --pcap keep ESP as it was sent, and write its keys to this file, as Wireshark's esp_sa table
    #[arg(long, value_name = "FILE", requires = "pcap")]
    pcap_esp: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    campaign: CampaignOptions,
}

#[derive(Serialize)]
struct Timed<T> {
    t_ms: u128,
    #[serde(flatten)]
    event: T,
}

pub(super) fn run(arguments: Arguments) -> Result<(), Error> {
    let (output, started) = (arguments.output, Instant::now());
    if arguments.list_scenarios {
        return Scenario::list().iter().try_for_each(|(name, description)| {
            output.line(
                &json!({ "name": name, "description": description }),
                format!("{name:<28}{description}"),
            )
        });
    }
    if let [old, new] = &arguments.campaign.compare[..] {
        return campaign::compare(old, new, output);
    } else if arguments.campaign.campaign {
        let (lab, has_isim) = (options(&arguments)?, !arguments.isim.is_empty());
        let certificate = arguments.certificate.as_deref();
        return Campaign { arguments: &arguments.campaign, lab, has_isim, certificate, output }
            .run();
    }
    let (sender, events) = mpsc::unbounded_channel();
    let lab = Lab::start(options(&arguments)?, move |event| _ = sender.send(event));
    let lab = lab.map_err(|error| match error {
        StartError::Domain => Error::Usage(format!("--domain: {error}")),
        _ => Error::Failed(error.to_string()),
    })?;
    if let Some(path) = &arguments.certificate {
        fs::write(path, lab.certificate())
            .map_err(|error| unwritable("--certificate", path, &error))?;
    }
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.map_err(failed)?.block_on(async {
        let stopped = stop_requested();
        announce(&lab, &arguments)?;
        tokio::select! {
            outcome = serve(&lab, events, output, started) => outcome,
            () = stopped => Ok(()),
        }
    })
}

fn options(arguments: &Arguments) -> Result<Options, Error> {
    let usage = |option: &str, cause: &dyn ToString| {
        Error::Usage(format!("{option}: {}", cause.to_string()))
    };
    let mut options = Options::new(
        Scenario::find(&arguments.scenario).map_err(|error| usage("--scenario", &error))?,
    );
    let listen = arguments.listen.parse::<SocketAddr>();
    options.listen = listen
        .map_err(|_| usage("--listen", &"write an IP address and a port, as 127.0.0.1:5060"))?;
    options.http_port = arguments.http_port.unwrap_or(0);
    options.config.domain.clone_from(&arguments.domain);
    // Read here and not by clap, whose errors would repeat the secret.
    let digest = arguments
        .subscriber
        .iter()
        .map(|text| text.parse().map_err(|cause| usage("--subscriber", &cause)));
    let aka = arguments
        .isim
        .iter()
        .map(|text| Subscriber::with_isim(text).map_err(|cause| usage("--isim", &cause)));
    let subscribers = digest.chain(aka).collect::<Result<Vec<_>, _>>()?;
    if !subscribers.is_empty() {
        options.config.subscribers = subscribers;
    }
    if let Some(path) = &arguments.pcap {
        options.capture = Some(super::options::capture(path, arguments.pcap_esp.as_deref())?);
    }
    Ok(options)
}

fn announce(lab: &Lab, arguments: &Arguments) -> Result<(), Error> {
    let (output, address, tls) = (arguments.output, lab.address(), lab.tls_address());
    let users: Vec<_> = lab.subscribers().map(|(user, _)| user.to_string()).collect();
    let object = json!({
        "t_ms": 0, "event": "listening", "address": address, "tls": tls, "domain": lab.domain(),
        "scenario": arguments.scenario, "subscribers": users, "held": lab.held_url(), "lost": lab.lost_url(),
        "esp": lab.takes_plain_esp(), "esp_in_udp": lab.encapsulation_port(),
    });
    let tls =
        tls.map_or("no TLS, since the next port is taken".into(), |tls| format!("TLS on {tls}"));
    output.line(
        &object,
        format!("Listening on {address} (UDP and TCP); {tls}. No call leaves this lab."),
    )?;
    let built_in = arguments.subscriber.is_empty() && arguments.isim.is_empty();
    let password =
        if built_in { format!(" (password {})", Config::PASSWORD) } else { String::new() };
    output.remark(format!(
        "Scenario {}. Subscribers: {}{password}",
        arguments.scenario,
        users.join(", ")
    ))?;
    let plain =
        if lab.takes_plain_esp() { "plain ESP" } else { "no plain ESP, which needs a raw socket" };
    let in_udp =
        lab.encapsulation_port().map_or("no ESP in UDP, since port 4500 is taken".into(), |port| {
            format!("ESP in UDP on port {port}")
        });
    output.remark(format!("IPsec, for a subscriber with an ISIM: {plain}; {in_udp}."))?;
    output.remark(format!("HELD {}, LoST {}", lab.held_url(), lab.lost_url()))?;
    output.remark(format!("Commands: {COMMANDS}"))
}

async fn serve(
    lab: &Lab,
    mut events: mpsc::UnboundedReceiver<Event>,
    output: Output,
    started: Instant,
) -> Result<(), Error> {
    let mut typed = typed_lines().map_err(failed)?;
    loop {
        tokio::select! {
            event = events.recv() => {
                let event = event.ok_or_else(|| Error::Failed("the lab has stopped".into()))?;
                match output.json {
                    true => output.line(&Timed { t_ms: started.elapsed().as_millis(), event }, "")?,
                    false => output::write(&format!("{event}\n"))?,
                }
            }
            Some(line) = typed.recv() => match line.trim().split_once(' ').unwrap_or((line.trim(), "")) {
                ("type", text) => lab.command(Command::Type(format!("{text}\n"))),
                ("locate", _) => lab.command(Command::AskLocation),
                ("transfer", _) => lab.command(Command::Transfer),
                ("hangup", _) => lab.command(Command::HangUp),
                ("callback", _) => lab.command(Command::CallBack),
                ("quit", _) => return Ok(()),
                ("", _) => {}
                _ => output::warn(format!("the commands are: {COMMANDS}")),
            },
        }
    }
}

/// Standard input, on a thread that cannot hold up exit. Its end does not stop the lab.
fn typed_lines() -> io::Result<mpsc::Receiver<String>> {
    let (sender, lines) = mpsc::channel(MAX_WAITING_LINES);
    thread::Builder::new().name("commands".into()).spawn(move || {
        io::stdin().lines().map_while(Result::ok).try_for_each(|line| sender.blocking_send(line))
    })?;
    Ok(lines)
}

fn unwritable(option: &str, path: &std::path::Path, error: &io::Error) -> Error {
    Error::Usage(format!("{option} {}: {error}; name a file that can be written", path.display()))
}

fn failed(error: io::Error) -> Error {
    Error::Failed(error.to_string())
}
