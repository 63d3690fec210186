//! Why the network has ended a call (RFC 3326).

use crate::message::{Headers, Params};

/// Whether a Reason header says that the network failed, and not that somebody hung up.
pub(super) fn names_fault(headers: &Headers) -> bool {
    headers.list("Reason").any(|reason| {
        let (protocol, params) = Params::split(reason);
        let cause = params.get("cause").and_then(|cause| cause.parse::<u16>().ok());
        matches!(
            (protocol.to_ascii_uppercase().as_str(), cause.unwrap_or_default()),
            // No route, pre-emption, out of order; no resource; protocol errors and interworking.
            ("Q.850", 2 | 3 | 8 | 9 | 25 | 27 | 34..=47 | 58 | 63 | 81..=127)
                | ("SIP", 408 | 422 | 430 | 480..=483 | 488 | 500..=599)
                // RFC 4411 and TS 24.229 7.2A.18. The first release cause is "user ends call".
                | ("PREEMPTION" | "FAILURE_CAUSE", _)
                | ("RELEASE_CAUSE", 2..)
        )
    })
}
