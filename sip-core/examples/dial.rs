//! Registers at `mayday lab`, calls 112 with a position, and hangs up after a second.
//!
//! Start `mayday lab`, then `cargo run -p sip-core --example dial`. This is signalling alone;
//! `mayday-media` would add the sound.

use std::error::Error;
use std::time::{Duration, Instant};

use sip_core::Random;
use sip_core::auth::Secret;
use sip_core::driver::Driver;
use sip_core::location::Position;
use sip_core::sdp::Ports;
use sip_core::ua::{
    Account, CallEvent, DialOptions, End, Event, Profile, Settings, Target, UserAgent, Whereabouts,
};

const INSTANCE: &str = "urn:uuid:3f2b6c1e-8d4a-4b7e-9c55-0a1d2e3f4a5b";

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    // On a loopback address the driver sends nowhere else, so no real service can be reached.
    let mut driver = Driver::bind("127.0.0.1:0".parse()?)?;
    let mut agent = UserAgent::new(Instant::now(), Settings::new(INSTANCE), Random::from_os()?);

    let mut account = Account::new("lab");
    account.user = Some("sip:alice@lab.test".parse()?);
    account.secret = Some(Secret::Password("mayday".into()));
    account.proxies.push("sip:127.0.0.1:5060".parse()?);
    account.profile = Profile::Ims;
    let mut target = Some(Target::parse("112", &account)?);
    agent.set_accounts(Instant::now(), vec![account]);

    let mut whereabouts = Whereabouts::default();
    whereabouts.location = Some(Position::new(48.2, 16.37)?.into());
    agent.set_whereabouts(Instant::now(), whereabouts);

    let (mut hang_up, mut has_ended) = (None, false);
    loop {
        while let Some(event) = agent.poll_event() {
            let now = Instant::now();
            match event {
                Event::Registration { result, .. } => {
                    if let Some(target) = target.take() {
                        let registered = result.map_err(|why| format!("no lab answers: {why}"))?;
                        println!("Registered as {}", registered.callback);
                        agent.dial(now, &target, Ports::new(4000, 4002), DialOptions::default())?;
                    }
                }
                Event::Call(_, CallEvent::Attempt(attempt)) => println!("Calling {}", attempt.uri),
                Event::Call(call, CallEvent::Connected(_)) => {
                    println!("Connected");
                    hang_up = Some((call, now + Duration::from_secs(1)));
                }
                Event::Call(_, CallEvent::Ended(End::Failed(why))) => Err(why.to_string())?,
                Event::Call(_, CallEvent::Ended(_)) => {
                    has_ended = true;
                    agent.shut_down(now);
                }
                _ => {}
            }
        }
        while let Some(output) = agent.poll_output() {
            driver.execute(output);
        }
        if has_ended && agent.is_settled() {
            return Ok(());
        }

        let deadline = agent.deadline().into_iter().chain(hang_up.map(|(_, at)| at)).min();
        let deadline = deadline.ok_or("there is nothing to wait for")?;
        match tokio::time::timeout_at(deadline.into(), driver.next()).await {
            Ok(input) => agent.handle(Instant::now(), input),
            Err(_) => agent.handle_timeout(Instant::now()),
        }
        if let Some((call, _)) = hang_up.take_if(|(_, at)| *at <= Instant::now()) {
            agent.hang_up(Instant::now(), call);
        }
    }
}
