// Draws docs/performance.svg from the tables of docs/performance.md, so that the two cannot disagree.
import { tokensIn } from '../../test/support/workflows/documents.js'

const [WIDTH, LABELS, LONGEST, ROW, BAR] = [800, 250, 300, 52, 16]
const COLOURS = { ours: '#0969da', peer: '#afb8c1', text: '#1f2328' }

const inMilliseconds = (text) => Number.parseFloat(text.replaceAll(',', '')) * (text.endsWith(' ms') ? 1 : 1000)

/** The rows of the table that has the column `name`, each as an object by column. */
function rowsWith(page, name) {
  const { header, rows } = tokensIn(page, 'table').find((table) => table.header.some(({ text }) => text === name))
  return rows.map((cells) => Object.fromEntries(cells.map(({ text }, at) => [header[at].text, text])))
}

function jobsOf(page) {
  const indexes = rowsWith(page, 'Fastest peer')
    .filter(({ Front }) => Front === 'HTTP/2')
    .map((row) => [`An index: ${row.Work.toLowerCase()}`, row['oci-stitch'], ...row['Fastest peer'].split(', ')])
  const [checked] = rowsWith(page, '`crane validate --remote`')
  const [skopeo, ...settings] = rowsWith(page, "Of skopeo's size")
  const tarballs = settings
    .map(({ Tool, Time }) => [Tool.match(/`(gzip:2|zstd)`/)?.[1], Time])
    .filter(([setting]) => setting)
    .map(([setting, time]) => [`Two tarballs to a tag, ${setting}`, time, 'skopeo', skopeo.Time])
  const [verified] = rowsWith(page, 'They download')
  return [
    ['A verified release, two registries', verified['oci-stitch'], ...verified.Peers.split(', ')],
    ...indexes,
    ['Checking two images', checked['`check`'], 'crane', checked['`crane validate --remote`']],
    ...tarballs,
  ]
}

/** Each job has a scale of its own. */
export function chart(page) {
  const jobs = jobsOf(page)
  const shapes = jobs.flatMap(([title, ownTime, peer, peerTime], at) => {
    const top = 16 + at * ROW
    const slowest = Math.max(...[ownTime, peerTime].map(inMilliseconds))
    const bar = (y, name, time, colour) => {
      const width = Math.round((LONGEST * inMilliseconds(time)) / slowest)
      return [
        `<rect x="${LABELS}" y="${y}" width="${width}" height="${BAR}" fill="${colour}"/>`,
        `<text x="${LABELS + width + 8}" y="${y + 13}">${name}, ${time}</text>`,
      ]
    }
    return [
      `<text x="16" y="${top + 22}" font-weight="bold">${title}</text>`,
      ...bar(top, 'oci-stitch', ownTime, COLOURS.ours),
      ...bar(top + BAR + 2, peer, peerTime, COLOURS.peer),
    ]
  })
  const size = `width="${WIDTH}" height="${jobs.length * ROW + 14}"`
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13" fill="${COLOURS.text}">`,
    '<title>The time of oci-stitch and of the fastest other tool, for each job</title>',
    `<rect ${size} fill="#fff"/>`,
    ...shapes,
    '</svg>\n',
  ].join('\n')
}
