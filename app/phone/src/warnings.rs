//! Reports each warning once, when it arises.

use crate::context::Context;
use mayday_model::phone::report::Event;
use mayday_model::phone::state::{Call, State};
use mayday_model::phone::wording::Audience;
use mayday_model::phone::{CallId, Notice};

#[derive(Default)]
pub(super) struct ReportedWarnings(Vec<(Option<CallId>, Event)>);

impl ReportedWarnings {
    /// `with_gaps` adds what an emergency call would lack, as the window's top line shows it.
    pub(super) fn update<'a>(
        &mut self,
        cx: &mut Context,
        state: &State,
        calls: impl Iterator<Item = &'a Call>,
        with_gaps: bool,
    ) {
        let warning = |kind, message| Event::Warning { kind, message };
        let notices = state.notices.iter().filter(|notice| !matches!(notice, Notice::Recorded(_)));
        let mut standing: Vec<_> =
            notices.map(|notice| (None, warning(notice.kind(), notice.to_string()))).collect();
        let readiness = &state.readiness;
        if with_gaps && !readiness.location.pending {
            for gap in readiness.gaps.iter().filter(|gap| !gap.is_pending()) {
                let (kind, problem, remedy) = gap.explain();
                standing.push((None, warning(kind, format!("{problem} {remedy}"))));
            }
        }
        for call in calls {
            let elsewhere = call.policy().is_vital.then(|| state.number_to_advise(call));
            for each in state.warnings(call) {
                standing.push((
                    Some(call.id),
                    warning(each.kind(), each.words(Audience::Script, elsewhere)),
                ));
            }
        }
        for (call, event) in standing.iter().filter(|each| !self.0.contains(each)) {
            cx.report(*call, event.clone());
        }
        self.0 = standing;
    }
}
