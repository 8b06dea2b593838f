//! Enums that can list their variants.

/// Declares an enum with `ALL`, which has its variants in the order of their numbers.
macro_rules! listed {
    ($(#[$about:meta])* enum $name:ident { $($(#[$variant_about:meta])* $variant:ident,)* }) => {
        $(#[$about])*
        #[derive(Clone, Copy)]
        pub enum $name { $($(#[$variant_about])* $variant,)* }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];
        }
    };
}

pub(super) use listed;
