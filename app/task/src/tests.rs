use super::faults::{Fault, inject};
use super::*;

const PATIENCE: Duration = Duration::from_secs(60);

/// Each fault, with a limit that only a hang reaches, and what must be reported.
const CASES: [(Fault, Duration, Failure); 3] = [
    (Fault::Panic, A_DAY, Failure::Panicked),
    (Fault::Hang, Duration::from_millis(20), Failure::TimedOut),
    (Fault::NoThread, A_DAY, Failure::NotStarted),
];

#[test]
fn a_task_reports_once_whatever_becomes_of_it() {
    assert_eq!(within("task", PATIENCE, || 7), Ok(7));
    for (fault, limit, failure) in CASES {
        let (injected, (sender, reports)) = (inject("task", fault), mpsc::channel());
        assert_eq!(within("task", limit, || 7), Err(failure));
        spawn("task", limit, || 7, move |result| sender.send(result).unwrap());
        assert_eq!(reports.recv_timeout(PATIENCE), Ok(Err(failure)));
        drop(injected);
        assert_eq!(reports.recv_timeout(PATIENCE), Err(RecvTimeoutError::Disconnected));
    }
}

#[test]
fn a_queue_reports_on_each_task_whatever_becomes_of_those_before_it() {
    for (fault, limit, failure) in CASES {
        let (_injected, (sender, reports)) = (inject("queue", fault), mpsc::channel());
        let queue = Queue::new("queue", limit);
        for (number, sender) in [(1, sender.clone()), (2, sender)] {
            queue.push(|| (), move |result| sender.send((number, result)).unwrap());
        }
        assert!(queue.flush(PATIENCE));
        assert_eq!(Vec::from_iter(reports.try_iter()), [(1, Err(failure)), (2, Err(failure))]);
    }
}

#[test]
fn a_queue_keeps_its_order_and_outlives_a_refused_thread_and_a_panic() {
    let (queue, (sender, results)) = (Queue::new("queue", PATIENCE), mpsc::channel());
    let refusal = inject("queue", Fault::NoThread);
    queue.push(|| (), drop);
    drop(refusal);
    queue.push(|| panic!("in the task"), |_: Result<(), _>| panic!("in its report"));
    for number in 0..50 {
        let sender = sender.clone();
        queue.push(move || sender.send(number).unwrap(), drop);
    }
    assert!(queue.flush(PATIENCE) && results.try_iter().eq(0..50));
}

#[test]
fn a_service_runs_again_after_a_panic_but_not_after_its_end() {
    let (mut runs, (sender, reports)) = (0, mpsc::channel());
    serve("service", move || {
        runs += 1;
        sender.send(runs).unwrap();
        assert!(runs == 3);
    });
    assert_eq!(Vec::from_iter(reports), [1, 2, 3]);
}
