// Lays out a `Page` of page.py. All of its text arrives as JSON strings, which Typst never evaluates.
#let bill = json(bytes(sys.inputs.page))
#let (ink, accent, faint, rule, tint) = ("#1c2430", "#17466e", "#5c6675", "#d5dae1", "#eef3f8").map(rgb)
#let alarm = rgb("#a3261b")
#let name = bill.title + " " + bill.number

#set document(title: name, date: none)
#set text(font: "Libertinus Serif", size: 10pt, fill: ink, lang: bill.language, number-width: "tabular")
#set par(leading: 0.45em, spacing: 0.6em)
#set block(spacing: 12pt)
#set page(
  paper: "a4",
  margin: (x: 14mm, top: 14mm, bottom: 17mm),
  foreground: if bill.mark != none { rotate(-35deg, text(110pt, rgb("#a3261b22"), weight: "bold", bill.mark)) },
  footer: context text(8pt, faint)[#name #h(1fr) #bill.page_word #counter(page).display("1 / 1", both: true)],
)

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

#let show-chart(chart) = if chart != none {
  set block(spacing: 6pt)
  let bar(data) = stack(
    dir: btt,
    ..data.parts.map(((colour, share)) => rect(width: 100%, height: share * 22mm, fill: rgb(colour))),
    3pt,
    text(7.5pt, data.total),
  )
  block(below: 9pt, caption(chart.title))
  grid(
    columns: (calc.min(14mm, 84mm / chart.bars.len()),) * chart.bars.len(),
    align: center + bottom,
    inset: (_, row) => (x: 1.5pt, top: 3pt * row),
    ..chart.bars.map(bar),
    grid.hline(stroke: 0.4pt + faint),
    ..chart.bars.map(data => text(7pt, faint, data.month)),
  )
  block(text(8.5pt, chart.legend.map(((colour, zone)) => box[#box(square(size: 5pt, fill: rgb(colour))) #zone]).join(h(9pt))))
}

#let show-facts(facts) = block(
  fill: tint,
  inset: 7pt,
  sticky: true,
  breakable: false,
  text(9.5pt, grid(
    columns: (1fr,) * 4,
    gutter: 7pt,
    // A KSeF number is too long for one column.
    ..facts.map(((label, value)) => grid.cell(
      colspan: if value.len() > 25 and " " not in value and "\u{a0}" not in value { 2 } else { 1 },
      [#small(label) \ #breakable(value)],
    )),
  )),
)

// Two lists side by side, the first read to its foot before the second.
#let show-measurements(pairs) = if pairs.len() > 0 {
  let half(some) = table(
    columns: (1fr, auto),
    align: (left, right),
    inset: (x: 4.5pt, y: 2.8pt),
    stroke: (bottom: 0.4pt + rule, rest: none),
    ..some.map(((label, value)) => (small(label), text(9pt, value))).flatten(),
  )
  grid(columns: (1fr, 1fr), gutter: 10mm, ..pairs.chunks(calc.ceil(pairs.len() / 2)).map(half))
}

#let itemise(part) = {
  show-table(part.registers, size: 9pt, gap: 4.5pt)
  show-measurements(part.measurements)
  show-table(part.lines, size: 9pt, gap: if part.lines != none and part.lines.head.len() > 8 { 3pt } else { 4.5pt })
}

// A KSeF number is to be copied, so no line ends at one of its hyphens.
#let unhyphenated(words) = if "-" in words { breakable(words).split(" ").map(box).join(" ") } else { breakable(words) }

#let show-notes(notes) = for note in notes { par(small(note)) }

#let show-qr-code() = if bill.qr_code != none {
  block(stack(image(bytes(bill.qr_code), format: "svg", width: 30mm), small(bill.ksef.last())))
}

#let sole = if bill.summary == none { bill.parts.first() } else { (facts: (), chart: none, credits: none, notes: ()) }

#grid(
  columns: (1fr, auto),
  align: bottom,
  column-gutter: 8pt,
  inset: (bottom: 8pt),
  {
    [#text(22pt, accent, weight: "bold", bill.title) #h(6pt) #box(text(14pt, breakable(bill.number)))]
    if bill.ksef != none { block(above: 10pt, small(bill.ksef.join(": "))) }
  },
  grid(columns: 2, align: right, gutter: 5pt, ..bill.dates.map(((label, day)) => (small(label), day)).flatten()),
  grid.hline(stroke: 1.2pt + accent),
)

#if bill.warning != none { block(stroke: (left: 2pt + alarm), inset: (x: 7pt, y: 2pt), text(alarm, bill.warning)) }

#grid(
  columns: (1fr,) * bill.parties.len(),
  gutter: if bill.parties.len() > 2 { 5mm } else { 10mm },
  ..bill.parties.map(((role, (name, ..details))) => {
    (caption(role), text(11pt, strong(breakable(name))), ..details.map(breakable)).join(linebreak())
  }),
)

#show-facts(bill.facts + sole.facts)
#if bill.summary == none { itemise(sole) }

#block(
  breakable: false,
  grid(
    columns: (1fr, 1fr),
    gutter: 10mm,
    {
      set block(spacing: 8pt)
      show-chart(sole.chart)
      show-table(sole.credits)
      show-qr-code()
    },
    {
      set block(spacing: 8pt)
      show-table(bill.vat)
      show-table(bill.account)
      block(fill: accent, inset: 7pt, width: 100%, text(12.5pt, white, strong(bill.due.join(h(1fr)))))
      pad(x: 6pt, grid(
        columns: (auto, 1fr),
        align: (left, right),
        gutter: 5pt,
        ..bill.payment.map(((label, value)) => (small(label), unhyphenated(value))).flatten(),
      ))
    },
  ),
)

#show-notes(sole.notes + bill.notes)

#if bill.summary != none {
  block(above: 16pt, below: 6pt, sticky: true, text(12pt, accent, weight: "bold", bill.summary_title))
  show-table(bill.summary, size: 9pt, gap: 4pt)
  for part in bill.parts {
    // A point stays on one page, unless it has more lines than a page holds.
    block(above: 20pt, breakable: part.lines != none and part.lines.rows.len() > 24, {
      set block(spacing: 6pt)
      block(sticky: true, text(12pt, accent, weight: "bold", breakable(part.title)))
      show-facts(part.facts)
      itemise(part)
      block(width: 100%, inset: (x: 4.5pt), align(right, text(9.5pt, strong(part.total))))
      show-table(part.credits)
      show-notes(part.notes)
    })
  }
}
