//! Lines of code, indented by their braces.

#[derive(Default)]
pub struct Code {
    text: String,
    depth: usize,
}

const INDENT: &str = "    ";
/// A list that would make a longer line than this is broken.
const WIDTH: usize = 80;

impl Code {
    /// Adds one line or several. A line that ends with a brace opens a level, and one that starts with it closes one.
    pub fn add(&mut self, lines: impl AsRef<str>) {
        for line in lines.as_ref().split('\n').map(str::trim) {
            let is_code = !line.starts_with("//");
            if is_code && line.starts_with(['}', ')']) {
                self.depth = self.depth.saturating_sub(1);
                if self.text.ends_with("\n\n") {
                    self.text.pop();
                }
            }
            if line.is_empty() {
                self.gap();
            } else {
                self.text += &format!("{}{line}\n", INDENT.repeat(self.depth));
            }
            self.depth += usize::from(is_code && line.ends_with(['{', '(']));
        }
    }

    /// Makes sure of an empty line, except at the start of a level.
    pub fn gap(&mut self) {
        if !self.text.is_empty() && !self.text.ends_with("\n\n") && !self.text.ends_with("{\n") {
            self.text.push('\n');
        }
    }

    pub fn append(&mut self, other: Code) {
        if !other.text.is_empty() {
            self.add(other.text.trim_end());
        }
    }

    pub fn finish(self) -> String {
        format!("{}\n", self.text.trim_end())
    }
}

/// `items` in braces, on one line or on several.
pub fn braced(items: &[String]) -> String {
    let mut lines = vec![String::new()];
    for item in items {
        match lines.last_mut() {
            Some(line) if line.len() + item.len() <= WIDTH => *line += &format!("{item}, "),
            _ => lines.push(format!("{item}, ")),
        }
    }
    let all = lines.join("\n");
    let all = all.trim_end_matches([',', ' ']);
    if all.len() < WIDTH / 2 { format!("{{ {all} }}") } else { format!("{{\n{all}\n}}") }
}
