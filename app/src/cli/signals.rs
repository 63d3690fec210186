//! The system's requests to stop, after which calls are still ended and files completed.

/// Completes at Ctrl-C, a closed terminal, or a request to terminate. It listens from this call
/// on, which must be made inside a tokio runtime.
pub(super) fn stop_requested() -> impl Future<Output = ()> {
    let listening = listen();
    async {
        match listening {
            Ok(signal) => signal.await,
            // The system's own handling stays, which ends the process.
            Err(_) => std::future::pending().await,
        }
    }
}

#[cfg(unix)]
fn listen() -> std::io::Result<impl Future<Output = ()>> {
    use std::io::{IsTerminal, stderr, stdout};

    use tokio::signal::unix::{SignalKind, signal};

    // Listening for a hang-up would undo `nohup`, which leaves no output on the terminal.
    let on_terminal = stdout().is_terminal() || stderr().is_terminal();
    let mut closed = on_terminal.then(|| signal(SignalKind::hangup())).transpose()?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            Some(()) = async { closed.as_mut()?.recv().await } => {}
        }
    })
}

#[cfg(windows)]
fn listen() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::windows::{ctrl_c, ctrl_close};

    let (mut interrupt, mut closed) = (ctrl_c()?, ctrl_close()?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = closed.recv() => {}
        }
    })
}
