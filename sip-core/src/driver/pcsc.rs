//! Card readers, through the system's PC/SC library. It is loaded on first use, so that a phone
//! starts without it.
#![allow(unsafe_code, reason = "PC/SC is a C interface")]

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{null, null_mut};

use libloading::Library;

use crate::auth::{Application, Card, CardAnswer, CardError, CardIdentities};
use system::{Dword, Handle, LIBRARY, Long, SUFFIX};

#[cfg(windows)]
mod system {
    pub(super) type Dword = u32;
    pub(super) type Long = i32;
    pub(super) type Handle = usize;
    pub(super) const LIBRARY: &str = "winscard.dll";
    /// Of the functions that take text.
    pub(super) const SUFFIX: &str = "A";
}

#[cfg(target_os = "macos")]
mod system {
    pub(super) type Dword = u32;
    pub(super) type Long = i32;
    pub(super) type Handle = i32;
    pub(super) const LIBRARY: &str = "/System/Library/Frameworks/PCSC.framework/PCSC";
    pub(super) const SUFFIX: &str = "";
}

#[cfg(not(any(windows, target_os = "macos")))]
mod system {
    pub(super) type Dword = std::ffi::c_ulong;
    pub(super) type Long = std::ffi::c_long;
    pub(super) type Handle = std::ffi::c_long;
    pub(super) const LIBRARY: &str = "libpcsclite.so.1";
    pub(super) const SUFFIX: &str = "";
}

const SCOPE_SYSTEM: Dword = 2;
const SHARED: Dword = 2;
const T0: Dword = 1;
const T1: Dword = 2;
const LEAVE_CARD: Dword = 0;

type Establish =
    unsafe extern "system" fn(Dword, *const c_void, *const c_void, *mut Handle) -> Long;
type ListReaders = unsafe extern "system" fn(Handle, *const c_char, *mut u8, *mut Dword) -> Long;
type Connect =
    unsafe extern "system" fn(Handle, *const c_char, Dword, Dword, *mut Handle, *mut Dword) -> Long;
type Transmit = unsafe extern "system" fn(
    Handle,
    *const [Dword; 2],
    *const u8,
    Dword,
    *mut c_void,
    *mut u8,
    *mut Dword,
) -> Long;
type Disconnect = unsafe extern "system" fn(Handle, Dword) -> Long;
type OnHandle = unsafe extern "system" fn(Handle) -> Long;

/// Reads a SIM's identities. It blocks for as long as the reader takes.
pub fn read_card(card: &Card) -> Result<CardIdentities, CardError> {
    with_application(card, |application| application.identities())
}

pub(super) fn authenticate(card: &Card, challenge: &[u8; 32]) -> Result<CardAnswer, CardError> {
    with_application(card, |application| application.authenticate(challenge))
}

fn with_application<T>(
    card: &Card,
    work: impl FnOnce(&mut Application<'_>) -> Result<T, CardError>,
) -> Result<T, CardError> {
    let mut session = Session::establish().ok_or(CardError::NoService)?;
    session.connect(card.reader.as_deref().unwrap_or_default()).ok_or(CardError::NoCard)?;
    let mut transmit = |command: &[u8]| session.transmit(command).ok_or(CardError::Unreadable);
    work(&mut Application::select(card, &mut transmit)?)
}

struct Session {
    library: Library,
    context: Handle,
    /// With its protocol.
    card: Option<(Handle, Dword)>,
}

// SAFETY, for each block below: the function types are those of the PC/SC specification, each
// pointer is valid for the length given with it, and each handle is used only while it is open.
impl Session {
    fn establish() -> Option<Self> {
        let mut context = 0;
        let library = unsafe { Library::new(LIBRARY) }.ok()?;
        let establish = *unsafe { library.get::<Establish>(b"SCardEstablishContext") }.ok()?;
        succeeded(unsafe { establish(SCOPE_SYSTEM, null(), null(), &mut context) })?;
        Some(Self { library, context, card: None })
    }

    fn function<F: Copy>(&self, name: &str) -> Option<F> {
        unsafe { self.library.get::<F>(name.as_bytes()) }.ok().map(|symbol| *symbol)
    }

    /// To the first card in a reader whose name has `wanted` in it.
    fn connect(&mut self, wanted: &str) -> Option<()> {
        let list: ListReaders = self.function(&format!("SCardListReaders{SUFFIX}"))?;
        let connect: Connect = self.function(&format!("SCardConnect{SUFFIX}"))?;
        let mut names = [0; 4096];
        let mut length = names.len() as Dword;
        succeeded(unsafe { list(self.context, null(), names.as_mut_ptr(), &mut length) })?;
        let names = names
            .split_inclusive(|byte| *byte == 0)
            .filter_map(|name| CStr::from_bytes_with_nul(name).ok());
        let fits =
            |name: &&CStr| name.to_string_lossy().to_lowercase().contains(&wanted.to_lowercase());
        self.card = names.take_while(|name| !name.is_empty()).filter(fits).find_map(|name| {
            let (mut card, mut protocol) = (0, 0);
            succeeded(unsafe {
                connect(self.context, name.as_ptr(), SHARED, T0 | T1, &mut card, &mut protocol)
            })?;
            Some((card, protocol))
        });
        // Keeps other programs' commands from coming between ours.
        succeeded(unsafe { self.function::<OnHandle>("SCardBeginTransaction")?(self.card?.0) })
    }

    fn transmit(&self, mut command: &[u8]) -> Option<Vec<u8>> {
        let (card, protocol) = self.card?;
        // With T=0, a command that has data cannot also say how much it expects
        // (ISO 7816-3 12.2.5).
        if protocol == T0 && command.len() == usize::from(*command.get(4)?) + 6 {
            command = command.split_last()?.1;
        }
        let transmit: Transmit = self.function("SCardTransmit")?;
        let header = [protocol, size_of::<[Dword; 2]>() as Dword];
        let mut answer = vec![0; 258];
        let (size, mut length) = (command.len() as Dword, answer.len() as Dword);
        succeeded(unsafe {
            transmit(
                card,
                &header,
                command.as_ptr(),
                size,
                null_mut(),
                answer.as_mut_ptr(),
                &mut length,
            )
        })?;
        answer.truncate(length as usize);
        Some(answer)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if let Some(((card, _), disconnect)) =
            self.card.zip(self.function::<Disconnect>("SCardDisconnect"))
        {
            unsafe { disconnect(card, LEAVE_CARD) };
        }
        if let Some(release) = self.function::<OnHandle>("SCardReleaseContext") {
            unsafe { release(self.context) };
        }
    }
}

fn succeeded(status: Long) -> Option<()> {
    if status != 0 {
        tracing::info!("PC/SC reports {status:#x}");
    }
    (status == 0).then_some(())
}
