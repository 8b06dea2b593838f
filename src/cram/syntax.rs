//! The text of keys, conditions and statements.
//!
//! ```text
//! statement = ["if" expr ":"] operand "=" expr
//! expr      = operands with Java's operators and precedence; `++` binds tightest of the binary ones
//! operand   = name | number | 'next hop' | "(" expr ")" | function "(" expr {"," expr} ")"
//!           | operand "[" high ":" low "]" | operand "[" expr "]"
//! ```

use std::collections::HashMap;
use std::net::Ipv4Addr;

use super::program::Statement;
use super::tokens::{Infix, tokens};
use crate::base::bits::{mask, width_of};
use crate::base::names::unknown;
use crate::fib::Hops;
use crate::pipeline::{Digest, Expr, HashFunction, Operator, Wire};

/// Bounds the parser's recursion, and that of everything that walks an expression.
const MAX_TOKENS: usize = 400;

type Parsed<T> = Result<T, String>;

/// What names mean.
pub struct Scope<'a> {
    pub names: HashMap<String, Wire>,
    pub hops: &'a Hops,
}

impl Scope<'_> {
    /// Wiring of at most `max_bits` bits. An empty text is a wire of no bits.
    pub fn wire(&self, text: &str, max_bits: u32) -> Parsed<Wire> {
        if text.trim().is_empty() {
            return Ok(Wire::default());
        }
        match Parser::new(self, text)?.whole(|parser| parser.expr(0))? {
            Expr::Wire(wire) if wire.width() <= max_bits => Ok(wire),
            Expr::Wire(wire) => Err(format!("it has {} bits, and the limit is {max_bits}", wire.width())),
            _ => Err("it may only slice and join; compute the value in an earlier step".into()),
        }
    }

    pub fn condition(&self, text: &str) -> Parsed<Expr> {
        Parser::new(self, text)?.whole(Parser::value)
    }

    pub fn statement(&self, text: &str) -> Parsed<Statement> {
        Parser::new(self, text)?.whole(|parser| {
            let condition = parser.eat("if").then(|| parser.value()).transpose()?;
            if condition.is_some() {
                parser.expect(":")?;
            }
            let Expr::Wire(target) = parser.sliced()? else {
                return Err("a statement writes a register, a header field or a slice of one".into());
            };
            parser.expect("=")?;
            let value = if target.width() > 64 { parser.expr(0)? } else { parser.value()? };
            if value.width() > Digest::MAX_BITS {
                return Err(format!("the value has more than {} bits", Digest::MAX_BITS));
            }
            Ok(Statement { condition, target, value })
        })
    }

    fn resolve(&self, name: &str) -> Parsed<Wire> {
        self.names.get(name).cloned().ok_or_else(|| {
            let mut known: Vec<&String> = self.names.keys().collect();
            known.sort();
            unknown("register", name, known)
        })
    }
}

struct Number {
    constant: Wire,
    /// Its text gives its width.
    is_sized: bool,
}

fn number(word: &str) -> Parsed<Number> {
    if let Ok(address) = word.parse::<Ipv4Addr>() {
        return Ok(Number { constant: Wire::constant(address.to_bits().into(), 32), is_sized: true });
    }
    let bad = || format!("`{word}` is not a number of up to 64 bits, such as 5, 0b101, 0x05 or 8w5");
    let plain = word.replace('_', "");
    let (stated, digits) = match plain.split_once('w') {
        Some((bits, digits)) => (Some(bits.parse::<u32>().map_err(|_| bad())?), digits),
        None => (None, plain.as_str()),
    };
    let (radix, digits) = match digits.split_at_checked(2) {
        Some(("0x", digits)) => (16u32, digits),
        Some(("0b", digits)) => (2, digits),
        _ => (10, digits),
    };
    let value = u64::from_str_radix(digits, radix).map_err(|_| bad())?;
    match stated.or((radix != 10).then(|| digits.len() as u32 * radix.ilog2())) {
        Some(bits @ 1..=64) if value <= mask(bits) => {
            Ok(Number { constant: Wire::constant(value, bits), is_sized: true })
        }
        Some(_) => Err(bad()),
        None => Ok(Number { constant: Wire::constant(value, width_of(value)), is_sized: false }),
    }
}

fn binary(operator: Operator, a: Expr, b: Expr) -> Parsed<Expr> {
    Ok(Expr::Binary(operator, Box::new(narrow(a)?), Box::new(narrow(b)?)))
}

/// A call of one of the hash functions. The second of just two arguments to `hash` is its seed, if it can be.
fn hash(function: &str, mut arguments: Vec<Expr>) -> Parsed<Expr> {
    let function = match (function, &arguments[..]) {
        ("crc32", _) => HashFunction::Crc32,
        ("crc16", _) => HashFunction::Crc16,
        (_, [value, seed]) if value.width() <= 64 && seed.width() <= 64 => {
            return binary(Operator::Hash, value.clone(), seed.clone());
        }
        (_, [_, seed]) if seed.width() <= 64 && seed.as_constant().is_some() => HashFunction::Mix {
            seed: arguments.pop().and_then(|seed| seed.as_constant()).unwrap_or(0) as u64,
        },
        _ => HashFunction::Mix { seed: 0 },
    };
    let mut input = Wire::default();
    for argument in arguments {
        let Expr::Wire(wire) = argument else {
            return Err(
                "this hash takes registers, slices and constants; compute the rest in an earlier step".into(),
            );
        };
        input = input.join(wire);
    }
    match input.width() {
        ..=Digest::MAX_BITS => Ok(Expr::Digest(Digest::of(function, input))),
        bits => Err(format!("a hash takes {} bits at most, and this one has {bits}", Digest::MAX_BITS)),
    }
}

fn narrow(expr: Expr) -> Parsed<Expr> {
    match expr.width() {
        ..=64 => Ok(expr),
        bits => Err(format!("an operand has {bits} bits; take a slice of 64 or fewer")),
    }
}

struct Parser<'s, 't> {
    scope: &'s Scope<'s>,
    /// The tokens that are left, the next one last.
    tokens: Vec<&'t str>,
}

impl<'s, 't> Parser<'s, 't> {
    fn new(scope: &'s Scope<'s>, text: &'t str) -> Parsed<Self> {
        let unspaced = tokens(text).filter(|token| !token.starts_with(char::is_whitespace));
        let mut tokens: Vec<&str> = unspaced.take(MAX_TOKENS + 1).collect();
        if tokens.len() > MAX_TOKENS {
            return Err(format!("it has more than {MAX_TOKENS} words and signs; split it"));
        }
        tokens.reverse();
        Ok(Self { scope, tokens })
    }

    fn whole<T>(mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let parsed = parse(&mut self)?;
        self.tokens.last().map_or(Ok(parsed), |token| Err(format!("unexpected `{token}`")))
    }

    fn next(&mut self, wanted: &str) -> Parsed<&'t str> {
        self.tokens.pop().ok_or_else(|| format!("expected {wanted}, but the text ends"))
    }

    fn eat(&mut self, token: &str) -> bool {
        self.tokens.pop_if(|next| *next == token).is_some()
    }

    fn expect(&mut self, token: &str) -> Parsed<()> {
        match self.next(&format!("`{token}`"))? {
            found if found == token => Ok(()),
            found => Err(format!("expected `{token}`, but found `{found}`")),
        }
    }

    fn value(&mut self) -> Parsed<Expr> {
        narrow(self.expr(0)?)
    }

    /// An expression whose operators all bind tighter than `above`.
    fn expr(&mut self, above: u8) -> Parsed<Expr> {
        let mut left = self.unary()?;
        while let Some(Infix { operator, precedence }) = self.tokens.last().and_then(|token| Infix::of(token))
            && precedence > above
        {
            self.tokens.pop();
            left = binary(operator, left, self.expr(precedence)?)?;
        }
        Ok(left)
    }

    fn unary(&mut self) -> Parsed<Expr> {
        let constant = |value| Expr::Wire(Wire::constant(value, width_of(value)));
        if self.eat("+") {
            self.unary()
        } else if self.eat("-") {
            binary(Operator::Sub, constant(0), self.unary()?)
        } else if self.eat("~") {
            binary(Operator::Xor, self.unary()?, constant(u64::MAX))
        } else if self.eat("!") {
            binary(Operator::Eq, self.unary()?, constant(0))
        } else {
            self.joined()
        }
    }

    fn joined(&mut self) -> Parsed<Expr> {
        let mut joined = self.sliced()?;
        while self.eat("++") {
            if let Some(word) =
                self.tokens.last().filter(|word| number(word).is_ok_and(|number| !number.is_sized))
            {
                return Err(format!("`{word}` needs a width to be joined: write it like 8w{word}"));
            }
            joined = match (joined, self.sliced()?) {
                (Expr::Wire(high), Expr::Wire(low)) => Expr::Wire(high.join(low)),
                _ => return Err("`++` joins registers, slices and constants, not computed values".into()),
            };
        }
        Ok(joined)
    }

    fn sliced(&mut self) -> Parsed<Expr> {
        let mut operand = self.operand()?;
        while self.eat("[") {
            let first = self.value()?;
            let second = self.eat(":").then(|| self.value()).transpose()?;
            self.expect("]")?;
            operand = match (&operand, first.as_constant(), second.as_ref().unwrap_or(&first).as_constant()) {
                (Expr::Wire(wire), Some(high), Some(low)) if low <= high && high < wire.width().into() => {
                    Expr::Wire(wire.slice(low as u32, (high - low + 1) as u32))
                }
                (Expr::Wire(wire), Some(high), Some(low)) => {
                    return Err(format!("[{high}:{low}] is not a slice of bits [{}:0]", wire.width() - 1));
                }
                _ if second.is_none() => binary(Operator::Pick, operand, first)?,
                _ => return Err("a slice takes a register and two constants, as in ipv4.dst[31:8]".into()),
            };
        }
        Ok(operand)
    }

    fn operand(&mut self) -> Parsed<Expr> {
        let token = self.next("a register or a number")?;
        if token == "(" {
            let inner = self.expr(0)?;
            self.expect(")")?;
            Ok(inner)
        } else if ["hash", "crc32", "crc16"].contains(&token) && self.eat("(") {
            let mut arguments = vec![self.expr(0)?];
            while self.eat(",") {
                arguments.push(self.expr(0)?);
            }
            self.expect(")")?;
            hash(token, arguments)
        } else if let Some(quoted) = token.strip_prefix('\'') {
            let name = quoted.strip_suffix('\'').ok_or("a quote is not closed")?;
            let hops = self.scope.hops;
            let hop = hops.find(name).ok_or_else(|| unknown("next hop", name, hops.names()))?;
            Ok(Expr::Wire(Wire::constant(hop.number(), hops.bits())))
        } else if token.starts_with(|c: char| c.is_ascii_digit()) {
            Ok(Expr::Wire(number(token)?.constant))
        } else if token.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
            self.scope.resolve(token).map(Expr::Wire)
        } else {
            Err(format!("expected a register or a number, but found `{token}`"))
        }
    }
}
