//! `mayday lab --campaign` and `--compare`: every scenario in turn, and one report.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{self, Child, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use mayday_lab::campaign::{Record, Trial, Watch};
use mayday_lab::check::{self, Outcome, Report};
use mayday_lab::{Command, Lab, Options, Scenario};
use serde_json::json;
use sip_core::driver::Capture;

use super::Error;
use super::output::Output;
use mayday_store::read_at_most;

const RECORD: &str = "report.json";
const MAX_RECORD_MEGABYTES: u64 = 16;
const TICK: Duration = Duration::from_millis(50);

#[derive(clap::Args)]
#[command(next_help_heading = "Campaign")]
pub(super) struct CampaignOptions {
    /// Lead a phone through every scenario, and write one report
    #[arg(long, conflicts_with_all = ["scenario", "pcap", "list_scenarios"])]
    pub(super) campaign: bool,
    /// The folder for the report and the captures
    #[arg(long, value_name = "FOLDER", default_value = "campaign", requires = "campaign")]
    report: PathBuf,
    /// Only these scenarios, by name or file
    #[arg(long, value_name = "LIST", value_delimiter = ',', requires = "campaign")]
    only: Vec<String>,
    /// Go on with the report in that folder. With --only, run those scenarios again
    #[arg(long, requires = "campaign")]
    resume: bool,
    /// Move on when the phone has done nothing for this long
    #[arg(long, value_name = "SECONDS", default_value_t = 20, requires = "campaign", value_parser = clap::value_parser!(u32).range(1..=120))]
    wait: u32,
    /// Show what changed between two report.json files. Exits 1 if something newly fails
    #[arg(long, num_args = 2, value_names = ["OLD", "NEW"], conflicts_with = "campaign")]
    pub(super) compare: Vec<PathBuf>,
    /// A program that makes the phone dial; {number}, {scenario} and {proxy} in its arguments are filled in
    #[arg(last = true, value_name = "COMMAND", requires = "campaign")]
    dial: Vec<String>,
}

pub(super) struct Campaign<'a> {
    pub(super) arguments: &'a CampaignOptions,
    /// All but the scenario and the capture.
    pub(super) lab: Options,
    pub(super) has_isim: bool,
    pub(super) certificate: Option<&'a Path>,
    pub(super) output: Output,
}

impl Campaign<'_> {
    pub(super) fn run(&self) -> Result<(), Error> {
        let CampaignOptions { report: folder, only, resume, .. } = self.arguments;
        let mut record = match (resume, folder.join(RECORD)) {
            (true, path) => read_record(&path)?,
            (false, path) if path.exists() => {
                let advice = "go on with --resume, or name another folder with --report";
                return Err(Error::Usage(format!("{} exists; {advice}", path.display())));
            }
            _ => Record::default(),
        };
        let all = Scenario::list().into_iter().map(|each| each.0.to_owned());
        let left = all.filter(|name| only.is_empty() && record.trial(name).is_none());
        let find = |name: String| match Scenario::find(&name) {
            Ok(scenario) => Ok((
                Path::new(&name).file_stem().unwrap_or_default().to_string_lossy().to_lowercase(),
                scenario,
            )),
            Err(error) => Err(Error::Usage(format!("--only: {error}"))),
        };
        let scenarios =
            left.chain(only.iter().cloned()).map(find).collect::<Result<Vec<_>, _>>()?;
        fs::create_dir_all(folder).map_err(|error| unwritable(folder, &error))?;
        if !scenarios.is_empty() {
            self.prove_the_way()?;
        }
        for (name, scenario) in scenarios {
            let trial = self.try_scenario(&name, scenario)?;
            self.output.line(
                &json!({ "event": "trial", "outcome": trial.outcome(), "trial": trial }),
                &trial,
            )?;
            record.add(trial);
            write_reports(folder, &record)?;
        }
        let (passed, page) = (record.passed(), folder.join("report.html"));
        let summary = format!("{}. See {}", record.summary(), page.display());
        self.output
            .line(&json!({ "event": "campaign", "passed": passed, "report": page }), summary)?;
        passed.then_some(()).ok_or(Error::Reported)
    }

    /// Nobody is told to dial 112 on a phone whose calls may go somewhere else.
    fn prove_the_way(&self) -> Result<(), Error> {
        let mut watch = Watch::new(&Scenario::default());
        self.lead("normal", "echo", self.lab.clone(), &mut watch, Watch::has_reached_echo)?;
        watch.has_reached_echo().then_some(()).ok_or_else(|| {
            Error::Failed(
                "no call to echo reached the lab, so no emergency number is dialled".into(),
            )
        })
    }

    fn try_scenario(&self, name: &str, scenario: Scenario) -> Result<Trial, Error> {
        let mut watch = Watch::new(&scenario);
        if watch.needs_isim() && !self.has_isim {
            return Ok(Trial::skipped(name, &watch));
        }
        let (capture, mut options) = (format!("{name}.pcap"), self.lab.clone());
        let path = self.arguments.report.join(&capture);
        let file = File::create(&path).and_then(Capture::new);
        options.capture = Some(file.map_err(|error| unwritable(&path, &error))?);
        options.config.scenario = scenario;
        self.lead(name, watch.number(), options, &mut watch, |_| false)?;
        let report = verdict_on(&path).map_err(|error| unwritable(&path, &error))?;
        Ok(Trial::new(name, &watch, &capture, &report))
    }

    /// Runs one lab, until the watch is over or `is_done`.
    fn lead(
        &self,
        name: &str,
        number: &str,
        options: Options,
        watch: &mut Watch,
        is_done: fn(&Watch) -> bool,
    ) -> Result<(), Error> {
        let (sender, events) = mpsc::channel();
        let lab = Lab::start(options, move |event| _ = sender.send(event));
        let lab = lab.map_err(|error| Error::Failed(error.to_string()))?;
        if let Some(path) = self.certificate {
            fs::write(path, lab.certificate()).map_err(|error| unwritable(path, &error))?;
        }
        // It ends before the lab, which it may need to deregister.
        let dialler = self.have_dialled(name, number, &lab, watch)?;
        let patience = Duration::from_secs(self.arguments.wait.into());
        while !is_done(watch) && !watch.is_over(Instant::now(), patience) {
            if let Ok(event) = events.recv_timeout(TICK) {
                watch.note(Instant::now(), &event);
                if dialler.is_none() {
                    self.output.remark(format!(
                        "    {}",
                        event.to_string().lines().next().unwrap_or_default()
                    ))?;
                }
            }
            if watch.should_hang_up(Instant::now()) {
                lab.command(Command::HangUp);
            }
        }
        Ok(())
    }

    fn have_dialled(
        &self,
        name: &str,
        number: &str,
        lab: &Lab,
        watch: &mut Watch,
    ) -> Result<Option<Dialler>, Error> {
        let proxy = lab.proxy().to_string();
        let Some((program, arguments)) = self.arguments.dial.split_first() else {
            let callback =
                if watch.calls_back() { " Then answer the call that comes." } else { "" };
            let words = format!(
                "\n{name}: have the phone register anew at {proxy}, then dial {number}. The lab hangs up by itself.{callback}"
            );
            let object =
                json!({ "event": "dial", "scenario": name, "number": number, "proxy": proxy });
            return self.output.line(&object, words).map(|()| None);
        };
        let fill = |text: &String| {
            text.replace("{number}", number).replace("{proxy}", &proxy).replace("{scenario}", name)
        };
        let log = self.arguments.report.join("dial.log");
        let opened = File::options()
            .create(true)
            .append(true)
            .open(&log)
            .and_then(|it| Ok((it.try_clone()?, it)));
        let (out, err) = opened.map_err(|error| unwritable(&log, &error))?;
        let mut command = process::Command::new(program);
        let child = command
            .args(arguments.iter().map(fill))
            .stdin(Stdio::null())
            .stdout(out)
            .stderr(err)
            .spawn();
        watch.start(Instant::now());
        child
            .map(|child| Some(Dialler(child, Duration::from_secs(self.arguments.wait.into()))))
            .map_err(|error| Error::Usage(format!("{program}: {error}")))
    }
}

/// The tester's command. When its scenario is over it gets this long to end, and is then stopped.
struct Dialler(Child, Duration);

impl Drop for Dialler {
    fn drop(&mut self) {
        let deadline = Instant::now() + self.1;
        while matches!(self.0.try_wait(), Ok(None)) && Instant::now() < deadline {
            std::thread::sleep(TICK);
        }
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

fn verdict_on(capture: &Path) -> io::Result<Report> {
    File::open(capture).map(check::read)
}

fn write_reports(folder: &Path, record: &Record) -> Result<(), Error> {
    let html = record.to_html(|name| verdict_on(&folder.join(Path::new(name).file_name()?)).ok());
    for (name, text) in
        [(RECORD, record.to_json()), ("report.xml", record.to_junit()), ("report.html", html)]
    {
        // Whenever the campaign is stopped, a whole record is there to resume from.
        let (draft, path) = (folder.join("report.part"), folder.join(name));
        fs::write(&draft, text)
            .and_then(|()| fs::rename(&draft, &path))
            .map_err(|error| unwritable(&path, &error))?;
    }
    Ok(())
}

fn read_record(path: &Path) -> Result<Record, Error> {
    let path = if path.is_dir() { &path.join(RECORD) } else { path };
    let wrong = |cause: String| Error::Usage(format!("{}: {cause}", path.display()));
    let bytes =
        read_at_most(path, MAX_RECORD_MEGABYTES).map_err(|error| wrong(error.to_string()))?;
    Record::parse(&bytes).map_err(|error| wrong(error.to_string()))
}

pub(super) fn compare(old: &Path, new: &Path, output: Output) -> Result<(), Error> {
    let changes = read_record(new)?.changes_since(&read_record(old)?);
    changes.iter().try_for_each(|change| output.line(change, change))?;
    output.remark(format!("Results that changed: {}", changes.len()))?;
    let newly_fails = changes.iter().any(|change| change.after == Some(Outcome::Fail));
    if newly_fails { Err(Error::Reported) } else { Ok(()) }
}

fn unwritable(path: &Path, error: &io::Error) -> Error {
    Error::Failed(format!("{}: {error}", path.display()))
}
