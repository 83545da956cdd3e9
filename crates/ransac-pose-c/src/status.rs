//! How a call ends: a status, and a message for this thread.

use std::cell::RefCell;
use std::ffi::c_char;
use std::fmt::Display;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use ransac_pose::{Error, InputError};

/// How a call ended. After any but RP_OK, rp_last_message says why.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum rp_status {
    RP_OK = 0,
    /// The matches support no trustworthy pose. An ordinary outcome: go on to the next image.
    RP_NO_POSE = 1,
    /// The call is wrong, and will be wrong again.
    RP_INVALID_INPUT = 2,
    /// The function given to rp_set_cancel returned true.
    RP_CANCELLED = 3,
    /// The camera does not see the point, or the pixel has no ray.
    RP_NOT_SEEN = 4,
    /// A fault in this library. The estimator can still be used.
    RP_INTERNAL_ERROR = 5,
}

const MESSAGE_SIZE: usize = 1024;

thread_local! {
    // Not a `String`: a refusal then allocates nothing, and no destructor outlives an unloaded library.
    static MESSAGE: RefCell<[u8; MESSAGE_SIZE]> = const { RefCell::new([0; MESSAGE_SIZE]) };
}

/// Why this thread's last failed call failed, in UTF-8. Never null. The next failure overwrites it.
#[unsafe(no_mangle)]
pub extern "C" fn rp_last_message() -> *const c_char {
    MESSAGE.with(|message| message.as_ptr().cast())
}

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn rp_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// A status whose message has been left for `rp_last_message`.
#[derive(Debug)]
pub struct Failure(rp_status);

impl Failure {
    pub fn new(status: rp_status, message: impl Display) -> Self {
        let mut text = [0; MESSAGE_SIZE];
        if write!(&mut text[..MESSAGE_SIZE - 1], "{message}").is_err() {
            // It was cut short, perhaps within a character.
            let whole = str::from_utf8(&text).map_or_else(|error| error.valid_up_to(), str::len);
            text[whole..].fill(0);
        }
        MESSAGE.set(text);
        Self(status)
    }

    pub fn invalid(message: impl Display) -> Self {
        Self::new(rp_status::RP_INVALID_INPUT, message)
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self::invalid(error)
    }
}

impl From<&Error> for Failure {
    fn from(error: &Error) -> Self {
        match error {
            Error::NoPose(_) => Self::new(rp_status::RP_NO_POSE, error),
            Error::Cancelled => Self::new(rp_status::RP_CANCELLED, error),
            _ => Self::invalid(error),
        }
    }
}

/// Runs the body of a C function, which no panic may leave.
pub fn guarded(body: impl FnOnce() -> Result<(), Failure>) -> rp_status {
    let outcome = catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        let cause = text.unwrap_or("a panic");
        let message = format!("a fault in ransac-pose; please report it with the input: {cause}");
        Err(Failure::new(rp_status::RP_INTERNAL_ERROR, message))
    });
    outcome.map_or_else(|Failure(status)| status, |()| rp_status::RP_OK)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message() -> String {
        MESSAGE.with_borrow(|bytes| std::ffi::CStr::from_bytes_until_nul(bytes).unwrap().to_str().unwrap().to_owned())
    }

    #[test]
    fn a_panic_is_a_status_with_its_text() {
        assert_eq!(guarded(|| panic!("row {}", std::hint::black_box(7))), rp_status::RP_INTERNAL_ERROR);
        assert!(message().ends_with("row 7"));
        assert_eq!(guarded(|| panic!("plain")), rp_status::RP_INTERNAL_ERROR);
        assert!(message().ends_with("plain"));
    }

    #[test]
    fn a_long_message_is_cut_between_characters() {
        Failure::invalid("π".repeat(MESSAGE_SIZE));
        assert_eq!(message(), "π".repeat(MESSAGE_SIZE / 2 - 1));
    }
}
