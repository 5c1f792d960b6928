import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as l,b as $}from"./chunk-CCB24IDK.js";import{mc as g,p as m,q as u}from"./chunk-P3RP36MI.js";import"./chunk-BSEEIWVI.js";import"./chunk-5BKTUK3H.js";import"./chunk-PTGAJMO6.js";import"./chunk-OZEJ642M.js";var h=100,f=38;function M(t){let n=Object.entries(l).map(([i,{short:r,description:e}])=>c(`${r?`-${r}, `:""}--${i}`,e));return[...t?j(t):d(),["Output:",...n].join(`
`)].join(`

`)}function d(){return["Usage: oci-stitch COMMAND [IMAGE...] [FLAGS]",`Turns per-architecture container images into one checked, annotated multi-arch tag:

  oci-stitch create ghcr.io/acme/app:1.4-amd64 ghcr.io/acme/app:1.4-arm64 -t ghcr.io/acme/app:1.4`,["Commands:",...Object.entries(m).map(([t,n])=>c(t,n,12))].join(`
`),"oci-stitch COMMAND --help shows the flags of each."]}function j(t){let n=Object.entries(g).flatMap(([i,r])=>{let e=Object.entries(r).filter(([,{commands:s}])=>s.includes(t)).map(([s,a])=>w(u(s),a));return e.length>0?[[`${i}:`,...e].join(`
`)]:[]}),o=($[t]??"images").toUpperCase();return[`Usage: oci-stitch ${t} [${o}] [FLAGS]`,`${m[t].replaceAll("`","")}. Flags marked ... may be repeated.`,...n]}function w(t,{kind:n,aliases:o=[],placeholder:i="VALUE",description:r,default:e}){let[s=""]=r.split(/(?<=\.) (?=[A-Z`])/);if(n.shape==="switch")return c(e==="true"?`--[no-]${t}`:`--${t}`,`${s}${e==="true"?" On by default.":""}`);let a=o.filter(p=>p.length===1).map(p=>`-${p}, `);return c(`${a.join("")}--${t} ${i}${n.shape==="list"?"...":""}`,
`${s}${e?` Default: ${e}.`:""}`)}function c(t,n,o=f){let i=n.replaceAll("`","").match(new RegExp(`\\S.{0,${h-o-1}}(?=\\s|$)|\\S+`,"g"))??[];return`  ${t} `.padEnd(o)+i.join(`
${" ".repeat(o)}`)}export{M as helpText};
