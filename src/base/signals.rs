//! Ctrl-C, SIGTERM and SIGHUP. None of them leaves a temporary file behind.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::output::remove_unfinished;

/// Set when Ctrl-C has asked the work to stop.
pub static STOP: AtomicBool = AtomicBool::new(false);
static WORK_CAN_STOP: AtomicBool = AtomicBool::new(false);

/// From now on the first Ctrl-C only sets [`STOP`], and a second one ends the process.
pub fn let_work_stop() {
    WORK_CAN_STOP.store(true, Relaxed);
}

/// Passes a Ctrl-C on to the work, and tells whether that will stop by itself.
fn ask_to_stop() -> bool {
    WORK_CAN_STOP.load(Relaxed) && !STOP.swap(true, Relaxed)
}

/// Starts to handle the signals. Where that fails, they end the process as they do any other.
#[cfg(unix)]
pub fn handle() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    // `nohup` starts a command with SIGHUP ignored, which it must stay.
    let caught = [SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal)).chain([SIGINT]);
    let Ok(mut signals) = signal_hook::iterator::Signals::new(caught) else { return };
    let _ = std::thread::Builder::new().stack_size(256 << 10).spawn(move || {
        for signal in signals.forever() {
            if signal == SIGINT && ask_to_stop() {
                continue;
            }
            remove_unfinished();
            if !(signal == SIGINT && STOP.load(Relaxed)) {
                // A shell stops its script only if the signal itself ended the command.
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
            std::process::exit(128 + signal);
        }
    });
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only fills in the old one.
    unsafe {
        let mut old: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut old) == 0 && old.sa_sigaction == libc::SIG_IGN
    }
}

/// Starts to handle Ctrl-C. Where that fails, it ends the process as it does any other.
#[cfg(not(unix))]
pub fn handle() {
    let _ = ctrlc::set_handler(|| {
        if !ask_to_stop() {
            remove_unfinished();
            std::process::exit(130);
        }
    });
}
