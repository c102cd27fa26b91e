// Lays out a `Page` of invoices/page.py.
#import "parts.typ": *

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

#let show-facts(facts) = if facts.len() > 0 { block(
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
) }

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

#let show-ksef-codes(codes) = if codes.len() > 0 {
  grid(columns: codes.len(), align: center, gutter: 4mm, ..codes.map(((caption, link)) => stack(show-code(link, 32mm), small(caption))))
}

#let show-points(parts) = for part in parts {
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

#let show-summary = show-table.with(size: 9pt, gap: 4pt)

#let show-bill(bill, addressee) = {
  let sole = if bill.summary == none { bill.parts.first() } else { (facts: (), chart: none, credits: none, notes: ()) }
  show-top(bill, addressee, ksef: bill.ksef)
  show-facts(bill.facts + sole.facts)
  if bill.summary == none { itemise(sole) }
  block(breakable: false, {
    set block(spacing: 8pt)
    grid(
      columns: (1fr, 1fr),
      gutter: 10mm,
      show-chart(sole.chart) + show-table(sole.credits) + show-ksef-codes(bill.ksef_codes),
      show-table(bill.vat) + show-table(bill.account) + show-due(bill),
    )
  })
  show-notes(sole.notes + bill.notes)
  if bill.plain_summary != none { block(breakable: false, width: 60%, show-table(bill.plain_summary)) }
  if bill.summary != none {
    show-heading(bill.summary_title)
    show-summary(bill.summary)
    show-points(bill.parts)
  }
}
