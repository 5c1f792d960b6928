import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as l,b as h}from"./chunk-RKFDZ6ZM.js";import{hd as g,u as m,w as u}from"./chunk-BYUXSCFQ.js";import"./chunk-E6USYXRX.js";import"./chunk-5BKTUK3H.js";import"./chunk-PTGAJMO6.js";import"./chunk-OZEJ642M.js";var $=100,f=38;function M(t){let e=Object.entries(l).map(([i,{short:r,description:n}])=>p(`${r?`-${r}, `:""}--${i}`,n));return[...t?j(t):d(),["Output:",...e].join(`
`)].join(`

`)}function d(){return["Usage: oci-stitch COMMAND [IMAGE...] [FLAGS]",`Turns per-architecture container images into one checked, annotated multi-arch tag:

  oci-stitch create ghcr.io/acme/app:1.4-amd64 ghcr.io/acme/app:1.4-arm64 -t ghcr.io/acme/app:1.4`,["Commands:",...Object.entries(m).map(([t,e])=>p(t,e,12))].join(`
`),"oci-stitch COMMAND --help shows the flags of each."]}function j(t){let e=Object.entries(g).flatMap(([i,r])=>{let n=Object.entries(r).filter(([,{commands:s}])=>s.includes(t)).map(([s,c])=>w(u(s),{...c,...c.helpIn?.[t]}));return n.length>0?[[`${i}:`,...n].join(`
`)]:[]}),o=(h[t]??"images").toUpperCase();return[`Usage: oci-stitch ${t} [${o}] [FLAGS]`,`${m[t].replaceAll("`","")}. Flags marked ... may be repeated.`,...e]}function w(t,{kind:e,aliases:o=[],placeholder:i="VALUE",description:r,default:n}){let[s=""]=r.split(/(?<=\.) (?=[A-Z`])/);if(e.shape==="switch")return p(n==="true"?`--[no-]${t}`:`--${t}`,`${s}${n==="true"?" On by default.":""}`);let c=o.filter(a=>a.length===1).map(a=>`-${a}, `);return p(`${c.join("")}--${t} ${i}${e.shape==="list"?"...":""}`,
`${s}${n?` Default: ${n}.`:""}`)}function p(t,e,o=f){let i=e.replaceAll("`","").match(new RegExp(`\\S.{0,${$-o-1}}(?=\\s|$)|\\S+`,"g"))??[];return`  ${t} `.padEnd(o)+i.join(`
${" ".repeat(o)}`)}export{M as helpText};
