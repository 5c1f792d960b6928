import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as h,b as $}from"./chunk-CIU2TRRY.js";import"./chunk-OIM2TGVL.js";import"./chunk-HZP3N6V3.js";import{U as m,W as u,ec as g}from"./chunk-6ZVZKPEQ.js";import"./chunk-OZEJ642M.js";var l=100,d=38;function N(t){let n=Object.entries(h).map(([p,{short:r,description:e}])=>c(`${r?`-${r}, `:""}--${p}`,e));return[...t?w(t):j(),["Output:",...n].join(`
`)].join(`

`)}function j(){return["Usage: oci-stitch COMMAND [IMAGE...] [FLAGS]",`Turns per-architecture container images into one checked, annotated multi-arch tag:

  oci-stitch create ghcr.io/acme/app:1.4-amd64 ghcr.io/acme/app:1.4-arm64 -t ghcr.io/acme/app:1.4`,["Commands:",...Object.entries(m).map(([t,n])=>c(t,n,12))].join(`
`),"oci-stitch COMMAND --help shows the flags of each."]}function w(t){let n=Object.entries(g).flatMap(([p,r])=>{let e=Object.entries(r).filter(([,{commands:o}])=>o.includes(t)).map(([o,s])=>O(u(o),{...s,kind:s.kindIn?.[t]??s.kind,...s.helpIn?.[t]}));return e.length>0?[[`${p}:`,...e].join(`
`)]:[]}),i=($[t]??"images").toUpperCase();return[`Usage: oci-stitch ${t} [${i}] [FLAGS]`,f(`${m[t]}. Flags marked ... may be repeated.`,l).join(`
`),...n]}function O(t,{kind:n,aliases:i=[],placeholder:p="VALUE",description:r,default:e}){let[o=""]=r.split(/(?<=\.) (?=[A-Z`])/);if(n.shape==="switch")return c(e==="true"?`--[no-]${t}`:`--${t}`,`${o}${e==="true"?" On by default.":""}`);let s=i.filter(a=>a.length===1).map(a=>`-${a}, `);return c(`${s.join("")}--${t} ${p}${n.shape==="list"&&!n.takesOne?"...":""}`,`${o}${e?` Default: ${e}.`:""}`)}function c(t,n,i=d){return`  ${t} `.padEnd(i)+f(n,l-i).join(`
${" ".repeat(i)}`)}function f(t,n){return t.replaceAll("`","").match(new RegExp(`\\S.{0,${n-1}}(?=\\s|$)|\\S+`,"g"))??[]}export{N as helpText};
