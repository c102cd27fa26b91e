// What bills and statements of account have in common.
#let (ink, accent, faint, rule, tint) = ("#1c2430", "#17466e", "#5c6675", "#d5dae1", "#eef3f8").map(rgb)
#let alarm = rgb("#a3261b")

#let sheet(data, mark: none, body) = {
  let name = data.title + " " + data.number
  set document(title: name, date: none)
  set text(font: "Libertinus Serif", size: 10pt, fill: ink, lang: data.language, number-width: "tabular")
  set par(leading: 0.45em, spacing: 0.6em)
  set block(spacing: 12pt)
  set page(
    paper: "a4",
    margin: (x: 14mm, top: 14mm, bottom: 17mm),
    foreground: if mark != none { rotate(-35deg, text(110pt, rgb("#a3261b22"), weight: "bold", mark)) },
    footer: context text(8pt, faint)[#name #h(1fr) #data.page_word #counter(page).display("1 / 1", both: true)],
  )
  body
}

// A word too long for its column may break anywhere.
#let long-word = regex("\\S{36,}")
#let breakable(words) = if words.len() < 36 { words } else {
  words.replace(long-word, word => word.text.clusters().join("\u{200b}"))
}
#let small(words) = text(8.5pt, faint, breakable(words))
#let caption(words) = text(9.5pt, accent, weight: "bold", words)

#let show-row(row, width, wide) = if row.style == "section" {
  let cell(words, ..options) = table.cell(fill: tint, ..options, text(accent, weight: "bold", words))
  (cell(row.cells.first(), colspan: width - row.cells.len() + 1), ..row.cells.slice(1).map(cell))
} else if row.style == "superseded" {
  let (first, ..rest) = row.cells
  (breakable(first), ..rest.map(text.with(faint))).map(table.cell.with(stroke: (bottom: none)))
} else if row.style == "total" {
  row.cells.map(strong)
} else {
  (..row.cells.slice(0, wide), breakable(row.cells.at(wide)), ..row.cells.slice(wide + 1))
}

#let show-table(data, size: 9.5pt, gap: 6pt) = if data != none {
  set text(size)
  let width = data.align.len()
  let head = data.head.map(title => table.cell(stroke: (bottom: 0.6pt + accent), small(title)))
  table(
    columns: range(width).map(column => if column == data.wide { 1fr } else { auto }),
    align: data.align.clusters().map(side => if side == "r" { right } else { left }),
    inset: (x: gap, y: 3.4pt),
    stroke: (bottom: 0.4pt + rule, rest: none),
    ..if head.len() > 0 { (table.header(..head),) },
    ..data.rows.map(row => show-row(row, width, data.wide)).flatten(),
  )
}

// A KSeF number is to be copied, so no line ends at one of its hyphens.
#let unhyphenated(words) = if "-" in words { breakable(words).split(" ").map(box).join(" ") } else { breakable(words) }

#let show-notes(notes) = for note in notes { par(small(note)) }

#let show-top(data, ksef: none) = {
  grid(
    columns: (1fr, auto),
    align: bottom,
    column-gutter: 8pt,
    inset: (bottom: 8pt),
    {
      [#text(22pt, accent, weight: "bold", data.title) #h(6pt) #box(text(14pt, breakable(data.number)))]
      if ksef != none { block(above: 10pt, small(ksef.join(": "))) }
    },
    grid(columns: 2, align: right, gutter: 5pt, ..data.dates.map(((label, day)) => (small(label), day)).flatten()),
    grid.hline(stroke: 1.2pt + accent),
  )
  if data.warning != none { block(stroke: (left: 2pt + alarm), inset: (x: 7pt, y: 2pt), text(alarm, data.warning)) }
  grid(
    columns: (1fr,) * data.parties.len(),
    gutter: if data.parties.len() > 2 { 5mm } else { 10mm },
    ..data.parties.map(((role, (name, ..details))) => {
      (caption(role), text(11pt, strong(breakable(name))), ..details.map(breakable)).join(linebreak())
    }),
  )
}

#let show-due(data) = {
  block(fill: accent, inset: 7pt, width: 100%, text(12.5pt, white, strong(data.due.join(h(1fr)))))
  pad(x: 6pt, grid(
    columns: (auto, 1fr),
    align: (left, right),
    gutter: 5pt,
    ..data.payment.map(((label, value)) => (small(label), unhyphenated(value))).flatten(),
  ))
}

#let show-heading(title) = block(above: 16pt, below: 6pt, sticky: true, text(12pt, accent, weight: "bold", title))
