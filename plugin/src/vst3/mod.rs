//! The VST3 entry points. They stand in for `nice_export_vst3!`, in order to put a
//! [`Component`](component::Component) between the host and nice-plug's wrapper.

#![allow(unsafe_code, reason = "VST3 is a C++ interface")]
#![allow(non_snake_case, reason = "VST3 sets these names")]

mod component;
mod factory;

use std::ffi::c_void;

use nice_plug::wrapper::vst3::vst3::Steinberg::IPluginFactory;
use nice_plug::wrapper::vst3::vst3::{ComPtr, ComWrapper};

/// What a VST3 host calls to find the plugin. The caller owns the `IPluginFactory` that it gets.
#[unsafe(no_mangle)]
pub extern "system" fn GetPluginFactory() -> *mut c_void {
    let factory = ComWrapper::new(factory::Factory::new()).to_com_ptr::<IPluginFactory>();
    factory
        .map_or(std::ptr::null_mut(), ComPtr::into_raw)
        .cast()
}

/// Each system has its own names for the calls that follow loading and precede unloading.
macro_rules! export_module_calls {
    ($abi:literal, $enter:ident($($handle:ty)?), $exit:ident) => {
        #[unsafe(no_mangle)]
        extern $abi fn $enter($(_: $handle)?) -> bool {
            nice_plug::wrapper::setup_logger::<crate::Clickmend>();
            true
        }

        #[unsafe(no_mangle)]
        extern $abi fn $exit() -> bool {
            true
        }
    };
}

#[cfg(all(unix, not(target_os = "macos")))]
export_module_calls!("C", ModuleEntry(*mut c_void), ModuleExit);
#[cfg(target_os = "macos")]
export_module_calls!("C", bundleEntry(*mut c_void), bundleExit);
#[cfg(windows)]
export_module_calls!("system", InitDll(), ExitDll);
