//! Whom an emergency call is for, and each Request-URI that might reach them.

use crate::dial::{Fallbacks, Service};
use crate::emergency::ladder::Target;
use crate::message::{Response, Uri};
use crate::ua::Account;

const MAX_REDIRECTS: usize = 6;

pub(in crate::ua) struct Destination {
    pub(super) service: Service,
    /// `None` for a typed URN, which never becomes digits.
    pub(super) dialled: Option<String>,
    /// Where a PSAP sends us, in place of the URN.
    pub(super) referred_to: Option<Uri>,
    /// The Contacts of 3xx responses that may be followed.
    redirects: Vec<Uri>,
}

impl Destination {
    pub(in crate::ua) fn dialled(service: Service, dialled: Option<String>) -> Self {
        Self { service, dialled, referred_to: None, redirects: Vec::new() }
    }

    pub(in crate::ua) fn referred(service: Service, to: Uri) -> Self {
        Self { referred_to: Some(to), ..Self::dialled(service, None) }
    }

    /// Every Request-URI that exists for this call on `account`, the URN first.
    pub(super) fn uris(&self, account: &Account) -> Vec<(Target, Uri)> {
        let urn = self.referred_to.clone().or_else(|| self.service.urn().parse().ok());
        let Fallbacks { own, other } = match &self.dialled {
            Some(digits) if self.service.is_test() => {
                Fallbacks { own: vec![digits.clone()], other: Vec::new() }
            }
            Some(digits) => account.numbers.fallbacks(digits),
            None => Default::default(),
        };
        let digits = |list: Vec<String>, target: fn(usize) -> Target| {
            let list = list.into_iter().enumerate();
            list.filter_map(move |(index, number)| Some((target(index), account.uri_for(&number)?)))
        };
        let mut uris: Vec<_> = urn.map(|uri| (Target::Urn, uri)).into_iter().collect();
        uris.extend(digits(own, Target::Number).chain(digits(other, Target::OtherNumber)));
        for (index, uri) in self.redirects(account) {
            if !uris.iter().any(|known| known.1.equivalent(uri)) {
                uris.push((Target::Redirect(index), uri.clone()));
            }
        }
        uris
    }

    pub(super) fn redirects(&self, account: &Account) -> impl Iterator<Item = (usize, &Uri)> {
        self.redirects.iter().enumerate().filter(|(_, uri)| is_in_domain(uri, account))
    }

    /// Notes the Contacts of a 3xx. One in another domain would take the location to a host that
    /// the user never chose, and any at all could make a test real.
    pub(super) fn note_redirect(&mut self, response: &Response, account: &Account) {
        for uri in response.redirect_targets().map(|uri| uri.bare()) {
            if !self.service.is_test()
                && is_in_domain(&uri, account)
                && !self.redirects.contains(&uri)
                && self.redirects.len() < MAX_REDIRECTS
            {
                self.redirects.push(uri);
            }
        }
    }

    /// Takes the service that a trusted 380's Contact names.
    pub(super) fn note_service(&mut self, response: &Response) {
        let contacts = response.headers.addresses("Contact");
        let mut named = contacts.iter().filter_map(|each| each.uri.to_string().parse().ok());
        if let Some(service) = named.find(|each: &Service| !each.is_test()) {
            self.service = service;
        }
    }
}

fn is_in_domain(uri: &Uri, account: &Account) -> bool {
    let host = uri.host().to_ascii_lowercase();
    let below = |user: &Uri| {
        user.ip().is_none() && host.ends_with(&format!(".{}", user.host().to_ascii_lowercase()))
    };
    uri.is_sip() && (account.is_own_host(uri) || account.user.as_ref().is_some_and(below))
}
