// Lays out an `AccountPage` of account_page.py. All of its text arrives as JSON strings, which Typst never evaluates.
#import "parts.typ": *
#let account = json(bytes(sys.inputs.page))
#show: sheet.with(account)

#show-top(account)
#grid(columns: (1fr, 1fr), gutter: 10mm, show-table(account.sums), show-due(account))

#for (title, rows) in account.sections {
  show-heading(title)
  show-table(rows, size: 9pt)
}

#show-notes(account.notes)
