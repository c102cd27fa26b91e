// Sets the `Piece`s of pdf.py. All of their text arrives as JSON strings, which Typst never evaluates.
#import "parts.typ": *
#import "bill.typ": show-bill, show-points, show-summary
#let name-of(data) = data.title + " " + data.number

// A statement of account, or a letter.
#let show-account(account, addressee) = {
  show-top(account, addressee)
  grid(columns: (1fr, 1fr), gutter: 10mm, show-table(account.sums), show-due(account))
  for (title, rows) in account.sections {
    show-heading(title)
    show-table(rows, size: 9pt)
  }
  show-notes(account.notes)
}

#set document(title: name-of(job.pieces.first().page), date: none)
#set text(font: "Libertinus Serif", size: 10pt, fill: ink, lang: job.pieces.first().page.language, number-width: "tabular")
#set par(leading: 0.45em, spacing: 0.6em)
#set block(spacing: 12pt)
#set page(paper: "a4", margin: (x: 14mm, top: 14mm, bottom: 17mm))

#for (index, piece) in job.pieces.enumerate() {
  let (data, end) = (piece.page, label("end" + str(index)))
  let mark = data.at("mark", default: none)
  // So that no sheet bears two customers, even where both sides are printed.
  if piece.addressee != none { pagebreak(weak: true, to: if calc.even(job.before) { "odd" } else { "even" }) }
  page(
    foreground: if mark != none { rotate(-35deg, text(110pt, rgb("#a3261b22"), weight: "bold", mark)) },
    footer: context text(8pt, faint, {
      [#name-of(data) #h(1fr) #data.page_word #counter(page).display()]
      if piece.volume == 0 { " / " + str(counter(page).at(end).first()) }
    }),
    {
      counter(page).update(job.first_page)
      if "sections" in data {
        show-account(data, piece.addressee)
      } else if piece.volume > 1 {
        show-summary(data.summary)
        show-points(data.parts)
      } else {
        show-bill(data, piece.addressee)
      }
      [#metadata(none)#end]
    },
  )
}
