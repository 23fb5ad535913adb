//! Enums whose variants have stable codes.

/// Declares an enum whose every variant has a key in the message catalogues. What follows the key's dot is its code.
macro_rules! codes {
    ($(#[$attribute:meta])* pub enum $name:ident { $($variant:ident = $key:literal,)* }) => {
        $(#[$attribute])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name {
            $($variant,)*
        }

        impl $name {
            pub fn key(self) -> &'static str {
                match self {
                    $(Self::$variant => $key,)*
                }
            }

            /// The same in every language and release.
            pub fn code(self) -> &'static str {
                self.key().split_once('.').map_or("", |(_, code)| code)
            }
        }
    };
}
pub(crate) use codes;
