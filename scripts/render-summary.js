// Shows a job summary much as GitHub would: node scripts/render-summary.js SUMMARY.md > summary.html
import { readFileSync } from 'node:fs'
import { marked } from 'marked'

const style = `
body { margin: 24px; background: #f6f8fa; color: #1f2328; font: 14px/1.5 "Segoe UI", "Noto Sans", Helvetica, Arial, sans-serif }
main { max-width: 960px; padding: 8px 24px; background: #fff; border: 1px solid #d1d9e0; border-radius: 6px; overflow-wrap: break-word }
h2, h3 { margin: 24px 0 16px; font-weight: 600; line-height: 1.25 }
h2 { padding-bottom: .3em; border-bottom: 1px solid #d1d9e0 }
p, ul, pre, table, details { margin: 0 0 16px }
a { color: #0969da }
code { padding: .2em .4em; background: #818b981f; border-radius: 6px; font: 85% ui-monospace, "Liberation Mono", monospace; white-space: break-spaces }
h2 code { font-size: inherit }
pre { padding: 16px; overflow: auto; background: #f6f8fa; border-radius: 6px }
pre code { padding: 0; background: none; white-space: pre }
table { display: block; width: max-content; max-width: 100%; overflow: auto; border-collapse: collapse }
th, td { padding: 6px 13px; border: 1px solid #d1d9e0 }
tr:nth-child(2n) { background: #f6f8fa }
summary { margin-bottom: 8px }`

const markdown = readFileSync(process.argv[2] ?? 0, 'utf8')
console.log(`<!doctype html>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Job summary</title>
<style>${style}
</style>
<main>
${marked.parse(markdown, { gfm: true })}</main>`)
