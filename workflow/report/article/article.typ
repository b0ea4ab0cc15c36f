// Sets the article's Markdown, which arrives parsed. No text in it is read as Typst but a formula.
#set document(date: none)
#set page(paper: "a4", margin: (x: 2.3cm, y: 2.4cm), numbering: "1")
#set text(font: "Libertinus Serif", size: 10.5pt, lang: "en")
#set par(justify: true)
#set heading(numbering: "1.1")
#show heading: set block(above: 1.4em, below: 0.8em)
#show figure: set block(breakable: true)
#show raw: set text(size: 0.95em)

#let cells(node) = node.children.map(part => part.children).flatten().map(row => row.children)

#let set-node(node) = {
  let body() = node.children.map(set-node).join()
  let kind = node.type
  if kind == "text" {
    node.text.replace(" %", "\u{a0}%").replace("'", "’").replace("s/km", "s/\u{2060}km")
  } else if kind == "softbreak" {
    " "
  } else if kind == "strong" {
    strong(body())
  } else if kind == "em" {
    emph(body())
  } else if kind == "code_inline" {
    raw(node.text)
  } else if kind == "fence" {
    math.equation(block: true, eval(node.text.trim(), mode: "math"))
  } else if kind == "heading" and node.tag == "h1" {
    set document(title: body())
    block(below: 1em, par(justify: false, text(size: 19pt, weight: "bold", body())))
  } else if kind == "heading" {
    heading(level: int(node.tag.last()) - 1, body())
  } else if kind == "blockquote" {
    block(fill: luma(243), inset: 11pt, width: 100%, text(size: 10pt, body()))
  } else if kind == "bullet_list" {
    list(..node.children.map(set-node))
  } else if kind == "table" {
    let (head, ..rows) = cells(node)
    set text(size: 9pt)
    set par(justify: false)
    figure(table(
      columns: head.len(),
      stroke: none,
      align: (column, _) => bottom + if column == 0 { left } else { right },
      table.hline(),
      table.header(..head.map(each => strong(set-node(each)))),
      table.hline(stroke: 0.4pt),
      ..rows.flatten().map(set-node),
      table.hline(),
    ))
  } else if kind == "image" {
    block(breakable: false, width: 100%, above: 1.6em, below: 1.6em, {
      align(center, image(node.src))
      text(size: 9pt, body())
    })
  } else if kind == "paragraph" {
    body()
    parbreak()
  } else {
    body()
  }
}

#set-node(json(bytes(sys.inputs.tree)))
