import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{ja as f,w as u,x as h}from"./chunk-GIHSRZA5.js";var p=4e3,d=`_This report is too long, and ends here. The log and the outputs have the rest._
`;function T(e,t,n){for(let i of[1e3,200,50,10]){let o=new g(t,i).blocks(e).join("");if(Buffer.byteLength(o)<=n)return o}let r=n-d.length;return new g(t,10).blocks(e).filter(i=>(r-=Buffer.byteLength(i),r>=0)).join("")+d}var g=class{#e;#r;constructor(t,n){this.#e=t,this.#r=n}blocks(t){return t.map(n=>`${this.#s(n)}

`)}#s(t){if("title"in t)return`## ${this.#t(t.title)}`;if("heading"in t)return`### ${this.#t(t.heading)}`;if("paragraph"in t)return this.#t(t.paragraph);if("list"in t)return this.#i(t.list,o=>`- ${this.#t(o)}`);if("table"in t)return this.#o(t.table);if("details"in t)return`<details><summary>${y(this.#n(t.details))}</summary>

${this.blocks(t.blocks).join("")}</details>`;let n=this.#e(t.preformatted).split(`
`),r=n.slice(0,this.#r*5).map(o=>h(o,p)),s=[...r,...r.length<n.length?["\u2026"]:[]].join(`
`),i="`".repeat(Math.max(3,m(s)+1));return`${i}${t.language??"text"}
${s}
${i}`}#o({head:t,rows:n,align:r=[]}){let s=l=>`| ${l.join(" | ")} |`,i=l=>s(l.map(c=>this.#t(c))),o=s(t.map((l,c)=>({left:"---",right:"--:",center:":-:"})[r[c]??"left"]));return`${i(t)}
${o}
${this.#i(n,i)}`}#i(t,n){let r=t.length-this.#r;return t.slice(0,this.#r).map(n).join(`
`)+(r>0?`

_\u2026 and ${u(r,"more row")}_`:"")}#t(t){return f(t).map(n=>this.#l(n)).join("")}#l(t){if(typeof t=="string")return a(this.#n(t));if("strong"in t)return`**${a(this.#n(t.strong.trim()))}**`;if("code"in t)return w(this.#n(t.code));let n=URL.canParse(t.link)?new URL(t.link):void 0,r=a(this.#n(t.text));return n?.protocol==="https:"?`[${r}](${this.#e(n.href).replace(/[()|\\[\]`'*]/g,s=>`%${s.charCodeAt(0).toString(16)}`)})`:r}#n(t){return h(this.#e(t),p)}};function m(e){return(e.match(/`+/g)??[]).reduce(
(t,n)=>Math.max(t,n.length),0)}function y(e){return $(e.replace(/[&<>"]/g,t=>`&#${t.charCodeAt(0)};`).replaceAll(`
`," "))}function a(e){let t=e.replace(/[\\`*_[\]<>|~&$#!]|^\s*[-+=]|(?<=^\s*\d+)[.)](?=\s|$)/g,n=>`${n.slice(0,-1)}\\${n.slice(-1)}`);return $(t).replace(/^[^\S\n]+/," ").replace(/\n( *)/g,(n,r)=>`<br>${"&nbsp;".repeat(r.length)}`)}function $(e){return e.replace(/@(?!(?<=[a-z\d]@)sha\d+:)(?=\w)|(?<!&)#(?=\d)|:(?=\/\/|[\w+-]+:)|www(?=\.)|\bGH(?=-\d)/gi,"$&&#8288;")}function w(e){return e===""?"":/[`|\n\\]|^\s|\s$/.test(e)?`<code>${a(e)}</code>`:`\`${e}\``}export{T as a};
