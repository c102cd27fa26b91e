// What bills and statements of account have in common.
#let job = json(bytes(sys.inputs.job))
#let (ink, accent, faint, rule, tint) = ("#1c2430", "#17466e", "#5c6675", "#d5dae1", "#eef3f8").map(rgb)
#let alarm = rgb("#a3261b")
// A grid looks the same and is set a third sooner, but tells a screen reader nothing.
#let table = if "is_tagged" in sys.inputs { table } else { grid }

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

#let show-code(words, width) = image(bytes(job.codes.at(words)), format: "svg", width: width)

#let show-top(data, addressee, ksef: none) = {
  let title = grid(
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
  let warning = if data.warning != none {
    block(stroke: (left: 2pt + alarm), inset: (x: 7pt, y: 2pt), text(alarm, data.warning))
  }
  let parties = data.parties.map(((role, (name, ..details))) => {
    (caption(role), text(11pt, strong(breakable(name))), ..details.map(breakable)).join(linebreak())
  })
  if addressee == none {
    title
    warning
    grid(columns: (1fr,) * parties.len(), gutter: if parties.len() > 2 { 5mm } else { 10mm }, ..parties)
  } else {
    // The right-hand window of a DL envelope shows 112 to 188 mm across and 50 to 84 mm down, however the folded sheet
    // slides, and nothing but the address may come within 100 mm across and 96 mm down.
    let size = if addressee.join().len() > 130 { 8pt } else { 11pt }
    place(dx: 101mm, dy: 39mm, block(width: 72mm, text(size, black, addressee.map(breakable).join(linebreak()))))
    grid(columns: (0mm, 1fr), v(82mm), {
      title
      block(width: 84mm, stack(spacing: 10pt, ..parties))
    })
    warning
  }
}

#let show-due(data) = {
  let code = data.payment_code
  let terms = data.payment.map(((label, value)) => (small(label), unhyphenated(value)))
  block(fill: accent, inset: 7pt, width: 100%, text(12.5pt, white, strong(data.due.join(h(1fr)))))
  if code == none {
    pad(x: 6pt, grid(columns: (auto, 1fr), align: (left, right), gutter: 5pt, ..terms.flatten()))
  } else {
    let listed = stack(spacing: 6pt, ..terms.map(term => term.join(linebreak())))
    pad(left: 6pt, grid(columns: (1fr, auto), align: horizon, listed, show-code(code, 25mm)))
  }
}

#let show-heading(title) = block(above: 16pt, below: 6pt, sticky: true, text(12pt, accent, weight: "bold", title))
