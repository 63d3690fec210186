//! Asks the system to run a thread that carries sound ahead of others. All works without it, with more delay under load.

/// For the calling thread. It never waits for another process.
pub(super) fn raise() {
    if let Err(reason) = system::raise() {
        tracing::debug!(%reason, "an audio thread has no priority");
    }
}

/// Real-time scheduling is not asked for: rtkit grants it only with a limit on CPU time, past which the kernel kills
/// the process, and with it an emergency call.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
mod system {
    use std::io;

    /// What sound servers take for themselves, and within what rtkit allows.
    const NICE: i32 = -11;
    /// From Linux 6.12 a thread that asks for shorter turns than others runs as soon as it wakes. That needs no
    /// privilege, and older kernels ignore it.
    const TURN_NANOSECONDS: u64 = 400_000;

    pub(super) fn raise() -> io::Result<()> {
        // SAFETY: Takes no pointer. To Linux, process 0 is the calling thread.
        let nice = unsafe { libc::getpriority(libc::PRIO_PROCESS, 0) };
        schedule(nice.min(NICE)).or_else(|_| {
            let outcome = schedule(nice);
            ask_rtkit();
            outcome
        })
    }

    fn schedule(nice: i32) -> io::Result<()> {
        let attributes = libc::sched_attr {
            size: size_of::<libc::sched_attr>() as u32,
            sched_policy: libc::SCHED_OTHER as u32,
            sched_flags: libc::SCHED_FLAG_RESET_ON_FORK as u64,
            sched_nice: nice,
            sched_priority: 0,
            sched_runtime: TURN_NANOSECONDS,
            sched_deadline: 0,
            sched_period: 0,
        };
        // SAFETY: The kernel reads `size` bytes of the structure, during the call alone.
        match unsafe { libc::syscall(libc::SYS_sched_setattr, 0, &raw const attributes, 0) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }

    #[cfg(not(feature = "rtkit"))]
    fn ask_rtkit() {}

    /// On a thread of its own, since the bus may hang.
    #[cfg(feature = "rtkit")]
    fn ask_rtkit() {
        use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

        const SERVICE: &str = "org.freedesktop.RealtimeKit1";
        const PATH: &str = "/org/freedesktop/RealtimeKit1";
        const MAX_ASKING: usize = 4;
        static ASKING: AtomicUsize = AtomicUsize::new(0);

        // SAFETY: Takes no argument, and cannot fail.
        let thread = unsafe { libc::gettid() } as u64;
        let ask = move || {
            let answer = zbus::blocking::Connection::system().and_then(|bus| {
                let method = "MakeThreadHighPriority";
                bus.call_method(Some(SERVICE), PATH, Some(SERVICE), method, &(thread, NICE))
            });
            if let Err(reason) = answer {
                tracing::debug!(%reason, "rtkit gave no priority");
            }
            ASKING.fetch_sub(1, Relaxed);
        };
        if ASKING.fetch_add(1, Relaxed) >= MAX_ASKING
            || std::thread::Builder::new().name("rtkit".into()).spawn(ask).is_err()
        {
            ASKING.fetch_sub(1, Relaxed);
        }
    }

    #[cfg(test)]
    #[test]
    fn the_kernel_reports_what_a_thread_asked_for() {
        let stat = std::thread::spawn(|| {
            // Anyone may be nicer.
            schedule(19).unwrap();
            std::fs::read_to_string("/proc/thread-self/stat").unwrap()
        });
        let stat = stat.join().unwrap();
        // proc(5): the nice value is the 19th field, and the name the second.
        assert_eq!(stat.rsplit(") ").next().unwrap().split(' ').nth(16), Some("19"));
    }
}

#[cfg(windows)]
#[allow(unsafe_code)]
mod system {
    use windows::Win32::Foundation::HANDLE;
    use windows::Win32::System::Threading::{
        AvRevertMmThreadCharacteristics, AvSetMmThreadCharacteristicsW,
    };

    /// A thread's place in the Multimedia Class Scheduler, which the same thread must give back.
    struct Task(HANDLE);

    impl Drop for Task {
        fn drop(&mut self) {
            // SAFETY: The handle was given to this thread, and is given back once.
            _ = unsafe { AvRevertMmThreadCharacteristics(self.0) };
        }
    }

    thread_local! {
        static TASK: std::cell::Cell<Option<Task>> = const { std::cell::Cell::new(None) };
    }

    pub(super) fn raise() -> windows::core::Result<()> {
        TASK.set(None);
        // SAFETY: The name ends with a zero, and the index outlives the call.
        let task = unsafe { AvSetMmThreadCharacteristicsW(windows::core::w!("Pro Audio"), &mut 0) };
        task.map(|task| TASK.set(Some(Task(task))))
    }
}

#[cfg(target_os = "macos")]
#[allow(unsafe_code)]
mod system {
    use std::io;

    pub(super) fn raise() -> io::Result<()> {
        let class = libc::qos_class_t::QOS_CLASS_USER_INTERACTIVE;
        // SAFETY: Takes no pointer.
        match unsafe { libc::pthread_set_qos_class_self_np(class, 0) } {
            0 => Ok(()),
            code => Err(io::Error::from_raw_os_error(code)),
        }
    }
}

#[cfg(not(any(target_os = "linux", target_os = "macos", windows)))]
mod system {
    pub(super) fn raise() -> Result<(), &'static str> {
        Err("there is no way to ask on this system")
    }
}
