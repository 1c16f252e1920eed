// Groups are typed as one line, with commas between them.

/** A stored name may itself hold a comma, so a line that was left alone gives the `stored` list back. */
export function parseGroups(line, stored = []) {
  if (line === formatGroups(stored)) return stored;
  return [...new Set(line.split(",").map((name) => name.trim()).filter(Boolean))];
}

export const formatGroups = (groups) => groups.join(", ");
