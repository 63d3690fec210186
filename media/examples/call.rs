//! Sends the default microphone to an RTP address as Opus, and plays what comes back.
//!
//! `cargo run -p mayday-media --example call -- 127.0.0.1:4000 20` does so for 20 seconds.

use std::error::Error;
use std::net::SocketAddr;
use std::time::Duration;

use mayday_media::{Codec, Engine, EngineConfig, MediaConfig, Ports};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [remote, seconds] = &arguments[..] else {
        return Err("give an address and a number of seconds".into());
    };
    let remote: SocketAddr = remote.parse()?;
    let engine = Engine::start(EngineConfig::default(), |event| eprintln!("{event}"))?;
    let stream = engine.open(Ports::bind([0, 0, 0, 0].into())?, |event| eprintln!("{event:?}"));
    stream.configure(&MediaConfig::new(remote, Codec::Opus, 111))?;
    std::thread::sleep(Duration::from_secs(seconds.parse()?));
    println!("{:?}", stream.close());
    Ok(())
}
